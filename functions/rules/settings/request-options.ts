/** The settings that say where a request has its key and its caller's address. */

/** Where a key may be. */
export type KeyPlace =
  /** `{ header: "apikey" }`, or `{ header: "authorization", scheme: "Token" }` for `Authorization: Token KEY`. */
  | { header: string; scheme?: string | undefined }
  /** `username` is what `curl -u KEY:` sends. */
  | { basic: "username" | "password" }
  /** A query parameter. Other people's logs may keep it. */
  | { query: string }
  /** A browser's `new WebSocket(url, [NAME, KEY])`. */
  | { subprotocol: string };

/** A CDN or proxy that tells the caller's address in a header, and proves that it is the sender with a secret. */
export interface TrustedProxy {
  /** Such as `cloudfront-viewer-address`, `cf-connecting-ip` or `x-forwarded-for`. */
  header: string;
  /** Which entry of the header is the caller, counted from the right. Default: 1, the last. */
  hops?: number | undefined;
  /** The header in which the proxy sends one of the `secrets`. */
  secretHeader: string;
  /** Each of 16 characters or more. List two while you change it. */
  secrets: readonly string[];
}

export interface RequestOptions {
  /** Where a key may be. Default: `Authorization: Bearer KEY` and `x-api-key: KEY`. */
  keyFrom?: readonly KeyPlace[] | undefined;
  /** Takes the caller's address from a CDN's header, on requests that also carry its secret. */
  trustedProxy?: TrustedProxy | undefined;
}

/** A `TrustedProxy` as a function gets it. */
export interface KnownProxy {
  header: string;
  hops: number;
  secretHeader: string;
  secretHashes: string[];
}

/** The options once they are checked. Header names are in lower case. */
export interface ResolvedRequestOptions {
  keyFrom?: readonly KeyPlace[] | undefined;
  trustedProxy?: KnownProxy | undefined;
}

export const DEFAULT_KEY_FROM: readonly KeyPlace[] = [
  { header: "authorization", scheme: "Bearer" },
  { header: "x-api-key" },
];

export function headerOf(place: KeyPlace): string | undefined {
  if ("header" in place) return place.header.toLowerCase();
  return "basic" in place ? "authorization" : "subprotocol" in place ? "sec-websocket-protocol" : undefined;
}
