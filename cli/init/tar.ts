const BLOCK = 512

/** The regular files of a tar archive by path. Nothing is written to disk, so no path can do harm. */
export function readTar(archive: Buffer): Map<string, Buffer> {
  const files = new Map<string, Buffer>()
  let longPath: string | undefined
  for (let at = 0; at + BLOCK <= archive.length && archive[at] !== 0; ) {
    const field = (offset: number, length: number) =>
      archive.toString('utf8', at + offset, at + offset + length).replace(/\0.*/s, '')
    const size = Number.parseInt(field(124, 12), 8)
    if (!(size >= 0 && at + BLOCK + size <= archive.length)) throw new Error('its archive is damaged')
    const body = archive.subarray(at + BLOCK, at + BLOCK + size)
    const type = field(156, 1)
    if (type === '0' || type === '')
      files.set(longPath ?? [field(345, 155), field(0, 100)].filter(Boolean).join('/'), body)
    // A pax header gives the path of the next entry, where that does not fit its own.
    longPath = type === 'x' ? /^\d+ path=(.*)$/m.exec(body.toString())?.[1] : undefined
    at += BLOCK + Math.ceil(size / BLOCK) * BLOCK
  }
  return files
}
