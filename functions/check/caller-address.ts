/** Whose address a key's `allowed_ips` is held against. */
import { isIP } from "node:net";
import { withoutPort } from "../rules/keys/strip-port.ts";
import { hashToken } from "../rules/keys/token.ts";
import type { KnownProxy } from "../rules/settings/request-options.ts";
import { type HeaderMaps, headerValues } from "./request-parts.ts";

/** No real caller is in 240.0.0.0/4. Cloudflare's Pseudo IPv4 puts such an address in place of an IPv6 one. */
const PSEUDO_IPV4 = /^2(?:4\d|5[0-5])\./;

function addressToldBy({ header, hops }: KnownProxy, request: HeaderMaps): string | undefined {
  const told = headerValues(request, header).at(-hops);
  // CloudFront always adds a port, and may not bracket an IPv6 address, whose last group the port then looks like.
  if (header === "cloudfront-viewer-address") return told?.replace(/:\d+$/, "");
  if (header === "cf-connecting-ip" && PSEUDO_IPV4.test(told ?? "")) {
    return headerValues(request, "cf-connecting-ipv6").at(-1);
  }
  return told;
}

/**
 * `peer` is the other end of the connection. A request that came through the proxy but tells no address has none, and
 * never the proxy's own, which all of its customers share.
 */
export function callerAddress(
  request: HeaderMaps,
  peer: string | undefined,
  proxy: KnownProxy | undefined,
): string | undefined {
  // Comparing hashes takes a time that tells nothing of the secret.
  const isProven =
    proxy && headerValues(request, proxy.secretHeader).some((value) => proxy.secretHashes.includes(hashToken(value)));
  if (!isProven) return peer;
  const told = withoutPort(addressToldBy(proxy, request) ?? "");
  // This only keeps other text, such as a zone after `%`, out of the log. A key's address list reads it more strictly.
  return isIP(told) && !told.includes("%") ? told : undefined;
}
