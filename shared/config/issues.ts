import type * as z from 'zod/mini'

const NOUNS: Record<string, string> = {
  array: 'a list',
  boolean: 'true or false',
  object: 'an object',
  record: 'an object',
  string: 'text',
}

/** Words the issues that zod's own types raise, to follow the field's path. */
export function describeIssue(issue: z.core.$ZodRawIssue): string {
  if (issue.code === 'unrecognized_keys') return 'is not a known setting. Check its spelling, or remove it'
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`
  if (issue.code !== 'invalid_type') return 'is not valid'
  const noun = NOUNS[issue.expected] ?? issue.expected
  return issue.input === undefined ? `is required: ${noun}` : `must be ${noun}`
}
