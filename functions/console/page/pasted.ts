/** Tokens as people paste them. */

/** The token alone, where a whole `Authorization` header was copied. */
export function withoutHeader(pasted: string): string {
  return pasted.trim().replace(/^(?:authorization:\s*)?bearer\s+/i, "");
}

/** Whether the text holds a token of the default format or of `format`. An imported token can look like anything. */
export function holdsToken(text: string, format?: { prefix: string; length: number }): boolean {
  if (/kw_(?:live|test)_\w{43}/.test(text)) return true;
  if (!format) return false;
  const start = format.prefix.replaceAll(".", "\\.").replaceAll("{env}", "(?:live|test)");
  return new RegExp(`${start}[\\w-]{${format.length}}`).test(text);
}
