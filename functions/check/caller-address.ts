/** Works out the caller's IP address, which is then compared with the key's `allowed_ips`. */
import { isIP } from "node:net";
import { withoutPort } from "../rules/keys/strip-port.ts";
import { hashToken } from "../rules/keys/token.ts";
import type { KnownProxy } from "../rules/settings/request-options.ts";
import { type HeaderMaps, headerValues } from "./headers-and-query.ts";

/** No real caller is in 240.0.0.0/4. Cloudflare's Pseudo IPv4 puts such an address in place of an IPv6 one. */
const PSEUDO_IPV4 = /^2(?:4\d|5[0-5])\./;

function addressToldBy({ header, hops }: KnownProxy, request: HeaderMaps): string | undefined {
  const told = headerValues(request, header).at(-hops);
  // CloudFront always adds a port, and may leave an IPv6 address without brackets. The port would then look like the
  // address's last group, so it is removed here.
  if (header === "cloudfront-viewer-address") return told?.replace(/:\d+$/, "");
  if (header === "cf-connecting-ip" && PSEUDO_IPV4.test(told ?? "")) {
    return headerValues(request, "cf-connecting-ipv6").at(-1);
  }
  return told;
}

/**
 * The caller's address is usually `peer`, the other end of the connection. If the request carries the trusted proxy's
 * secret, it is the address in the proxy's header instead. If that header holds none, the address is unknown. The
 * proxy's own address is never used then, because all of the proxy's customers share it.
 */
export function callerAddress(
  request: HeaderMaps,
  peer: string | undefined,
  proxy: KnownProxy | undefined,
): string | undefined {
  // Hashes are compared, and not the secrets themselves, so the time that it takes reveals nothing about a secret.
  const isProven =
    proxy && headerValues(request, proxy.secretHeader).some((value) => proxy.secretHashes.includes(hashToken(value)));
  if (!isProven) return peer;
  const told = withoutPort(addressToldBy(proxy, request) ?? "");
  // This only keeps other text, such as a zone after `%`, out of the log. A key's address list reads it more strictly.
  return isIP(told) && !told.includes("%") ? told : undefined;
}
