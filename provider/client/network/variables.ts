export type Variables = Record<string, string | undefined>;

/** Each of these has two spellings. The lower-case one wins, as it does for curl and for Node. */
export function proxyVariable(
  env: Variables,
  upperCase: "HTTPS_PROXY" | "HTTP_PROXY" | "NO_PROXY",
): { name: string; value: string } | undefined {
  return [upperCase.toLowerCase(), upperCase]
    .map((name) => ({ name, value: env[name]?.trim() ?? "" }))
    .find(({ value }) => value);
}
