export function isLoopback({ hostname }: URL): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
}

/** HTTPS, or plain HTTP on this machine alone. */
export function isSecureUrl(value: string): boolean {
  if (!URL.canParse(value)) return false;
  const url = new URL(value);
  const { protocol, username, password } = url;
  return !username && !password && (protocol === "https:" || (protocol === "http:" && isLoopback(url)));
}

export function discoveryUrl(issuer: string): string {
  return `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`;
}

export const SERVICE_URL_RULE = "an https URL, or an http one on loopback, with no user, password or query";

/** One spelling for each service: no trailing slash, default port or capitals in the host. Undefined for a bad URL. */
export function tidyServiceUrl(url: string): string | undefined {
  const parsed = isSecureUrl(url.trim()) ? new URL(url.trim()) : undefined;
  return parsed && !parsed.search && !parsed.hash ? parsed.origin + parsed.pathname.replace(/\/+$/, "") : undefined;
}
