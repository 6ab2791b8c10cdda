/**
 * Options for a `fetch` whose reply must come from the server, and must be kept nowhere. Next.js replaces the global
 * `fetch` with one that caches, POST or not, so a revoked key would go on working and new tokens would reach the disk.
 *
 * - `cache` is the standard way to refuse that, but a route with `fetchCache = "force-cache"` overrules it.
 * - `next.internal` is how Next exempts its own calls from all of its caching. Every other `fetch` ignores it.
 * - A `signal` keeps React from merging equal GETs during a render, besides setting the time limit.
 */
export function uncached(timeoutMs: number): { cache: "no-store"; next: { internal: true }; signal: AbortSignal } {
  return { cache: "no-store", next: { internal: true }, signal: AbortSignal.timeout(timeoutMs) };
}
