/** Where one validator's files are. The host is always Amazon's or Google's, whatever was announced. */
export interface StorageLocation {
  checkpointUrl(index: number): string
  latestIndexUrl: string
  reorgFlagUrls: string[]
}

const BUCKET = /^[a-z0-9][a-z0-9._-]{1,220}[a-z0-9]$/
const REGION = /^[a-z]{2}(-[a-z]+)+-\d$/
const MAX_LENGTH = 1024
const S3_FILES = { latestIndex: 'checkpoint_latest_index.json', reorgFlag: 'reorg_flag.json' }
const GCS_FILES = { latestIndex: 'gcsLatestIndexKey', reorgFlag: 'gcsReorgFlagKey' }

/** Undefined for anything but a well-formed `s3://` or `gs://` location. Anyone can announce any string. */
export function parseLocation(announced: string): StorageLocation | undefined {
  const [, scheme, path] = (announced.length <= MAX_LENGTH && /^(s3|gs):\/\/(.+)$/.exec(announced)) || []
  const [bucket = '', ...rest] = path?.split('/').filter(Boolean) ?? []
  if (!BUCKET.test(bucket) || bucket.includes('..') || rest.some((part) => part === '.' || part === '..'))
    return undefined

  if (scheme === 'gs') {
    // What validators announce is the path of their announcement file.
    const folder = rest.at(-1) === 'gcsAnnouncementKey' ? rest.slice(0, -1) : rest
    const own = under('storage.googleapis.com', [bucket, ...folder], GCS_FILES)
    // Validators from before folders were supported put their flag at the bucket's root.
    const root = under('storage.googleapis.com', [bucket], GCS_FILES)
    return { ...own, reorgFlagUrls: [...new Set([...own.reorgFlagUrls, ...root.reorgFlagUrls])] }
  }
  const [region = '', ...folder] = rest
  if (!REGION.test(region)) return undefined
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`
  // Amazon's certificate does not cover a bucket name with dots in it.
  return /[._]/.test(bucket) ? under(host, [bucket, ...folder], S3_FILES) : under(`${bucket}.${host}`, folder, S3_FILES)
}

/** `announced` is oldest first. */
export const newestUsable = (announced: readonly string[]): string | undefined => announced.findLast(parseLocation)

function under(host: string, folders: string[], files: typeof S3_FILES): StorageLocation {
  const base = [`https://${host}`, ...folders.map(encodeURIComponent)].join('/')
  return {
    checkpointUrl: (index) => `${base}/checkpoint_${index}_with_id.json`,
    latestIndexUrl: `${base}/${files.latestIndex}`,
    reorgFlagUrls: [`${base}/${files.reorgFlag}`],
  }
}
