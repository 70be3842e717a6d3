/** `{{NAME}}` in a URL or header stands for the secret NAME, so that the config need not hold it. */
export const SECRET_PLACEHOLDER = /\{\{\s*(\w+)\s*\}\}/g
