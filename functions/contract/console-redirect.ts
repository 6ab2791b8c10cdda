/** The addresses that people type for the console, and that are none of its routes. */

interface Redirect {
  status: number;
  location: string;
}

/** Whether a browser is opening the service's own address. A program that asks for `/` is better served by a 404. */
export function isBrowserAtRoot(method: string, path: string, accept = ""): boolean {
  return method === "GET" && path === "/" && /\btext\/html\b/i.test(accept);
}

/** Each location is relative, so that it holds for any host name, and takes nothing from the request. */
export function consoleRedirect(method: string, path: string, accept: string | undefined): Redirect | undefined {
  // The gateway doesn't match `/console/` to the route `/console`.
  if (path === "/console/") return { status: 308, location: "../console" };
  // This one is temporary, since another server may have the same local port tomorrow.
  return isBrowserAtRoot(method, path, accept) ? { status: 302, location: "console" } : undefined;
}
