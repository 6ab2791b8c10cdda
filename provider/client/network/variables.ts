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

/** Keyward can't speak SOCKS. It then connects directly, as release 0.2 did, so that programs which work that way go on working. */
export function namesSocksProxy(env: Variables): boolean {
  return /^socks\w*:\/\//i.test(proxyVariable(env, "HTTPS_PROXY")?.value ?? "");
}
