import ipaddr from "ipaddr.js";
import type { Denial } from "../refusals.ts";
import type { Key } from "./key.ts";
import { withoutPort } from "./strip-port.ts";

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [address: Address, bits: number];

export const MAX_ADDRESS_RANGES = 50;
const MAPPED_PREFIX_BITS = 96;

/** Only dotted decimal counts as IPv4: `010.0.0.1` and `10.1` mean different hosts to different parsers. */
function parseAddress(text: string): Address | undefined {
  if (ipaddr.IPv4.isValidFourPartDecimal(text)) return ipaddr.IPv4.parse(text);
  if (text.includes("%") || !ipaddr.IPv6.isValid(text)) return undefined;
  const dotted = /[^:]*\.[^:]*$/.exec(text)?.[0];
  // The library reads `::1.2.3.4` as the IPv4 host, though it is another address.
  if (dotted && !(ipaddr.IPv4.isValidFourPartDecimal(dotted) && /ffff:[^:]*$/i.test(text))) return undefined;
  return ipaddr.process(text);
}

function parseRange(text: string): Range | undefined {
  const [, host = "", length] = /^([^/]+)(?:\/(0|[1-9]\d{0,2}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (!address) return undefined;
  const width = address.kind() === "ipv4" ? 32 : 128;
  if (length === undefined) return [address, width];
  const isMapped = address.kind() === "ipv4" && host.includes(":");
  const bits = Number(length) - (isMapped ? MAPPED_PREFIX_BITS : 0);
  return bits >= 0 && bits <= width ? [address, bits] : undefined;
}

export function isAddressRange(text: string): boolean {
  return parseRange(text) !== undefined;
}

export function isAddress(text: string): boolean {
  return parseAddress(withoutPort(text)) !== undefined;
}

function isInsideAny(ranges: string[], inner: Range | undefined): boolean {
  if (!inner) return false;
  const [address, bits] = inner;
  return ranges
    .map(parseRange)
    .some((outer) => outer?.[0].kind() === address.kind() && outer[1] <= bits && address.match(outer[0], outer[1]));
}

/** Null allows every address. A bound key fails when the source is unknown. */
export function allowsAddress(ranges: string[] | null, source: string | undefined): boolean {
  if (ranges === null) return true;
  return source !== undefined && !source.includes("/") && isInsideAny(ranges, parseRange(withoutPort(source)));
}

export function addressDenial(key: Key, ip: string | undefined): Denial | undefined {
  if (allowsAddress(key.allowed_ips, ip)) return undefined;
  const cause = ip === undefined ? "the address of this request is not known" : "this is not one of them";
  return { code: "ip_not_allowed", message: `The API key is bound to certain addresses, and ${cause}.` };
}

export function addressesFitWithin(inner: string[] | null, outer: string[] | null): boolean {
  if (outer === null) return true;
  return inner?.every((range) => isInsideAny(outer, parseRange(range))) ?? false;
}
