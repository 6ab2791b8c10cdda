/** Which proxy, if any, the environment names for a URL. */
import { BlockList, isIP } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import { isLoopback } from "../../../functions/rules/urls.ts";
import { KeywardError } from "../errors.ts";
import { namesSocksProxy, proxyVariable, type Variables } from "./variables.ts";

/** As entries of `NO_PROXY`: the rarer names of loopback, such as `keys.localhost`, which must use https. */
const ALSO_THIS_MACHINE = ["localhost", "::ffff:127.0.0.0/104"];

export interface ProxySettings {
  /** Without the user and password, so it is safe to print. */
  url: URL;
  /** The value of `Proxy-Authorization`. */
  authorization: string | undefined;
}

export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, "$1");
}

/** `range` is an address, or a CIDR range. */
function isInRange(address: string, range: string): boolean {
  const [start = "", bits] = range.split("/");
  if (isIP(start) !== isIP(address)) return false;
  const [family, most] = isIP(start) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  if (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= most)) return false;
  const list = new BlockList();
  list.addSubnet(start, Number(bits ?? most), family);
  return list.check(address, family);
}

/** An entry of `NO_PROXY` is `*`, a name that also covers its subdomains, an address or a range, and may have a port. */
function covers(entry: string, url: URL): boolean {
  if (entry === "*") return true;
  const [, host = entry, port] = /^([^:]*|\[.*\]):(\d+)$/.exec(entry) ?? [];
  if (port !== undefined && port !== (url.port || "443")) return false;
  const own = withoutBrackets(url.hostname).replace(/\.$/, "");
  if (isIP(own)) return isInRange(own, withoutBrackets(host));
  return `.${own}`.endsWith(`.${host.replace(/^\*?\.|\.$/g, "")}`);
}

function parseProxy(name: string, value: string): ProxySettings {
  const text = value.includes("://") ? value : `http://${value}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // A password with a bare `/`, `?` or `#` in it is read as a host and a path, and that host must not be printed.
  if (!url || !/^https?:$/.test(url.protocol) || url.pathname + url.search + url.hash !== "/") {
    const advice =
      `Set ${name} to an http or https URL such as http://proxy.example.com:8080, with any user and password ` +
      "percent-encoded, or add the host to NO_PROXY.";
    throw new KeywardError("not_configured", `${name} is not a proxy that Keyward can use.`, { advice });
  }
  const login = (url.username || url.password) && `${percentDecode(url.username)}:${percentDecode(url.password)}`;
  return {
    url: new URL(url.origin),
    authorization: login ? `Basic ${Buffer.from(login).toString("base64")}` : undefined,
  };
}

/** `HTTP_PROXY` never applies, since Keyward speaks plain HTTP only on loopback. */
export function proxyFor(url: URL, env: Variables): ProxySettings | undefined {
  const proxy = proxyVariable(env, "HTTPS_PROXY");
  if (!proxy || isLoopback(url) || namesSocksProxy(env)) return undefined;
  const listed = proxyVariable(env, "NO_PROXY")?.value.toLowerCase() ?? "";
  const exceptions = [...ALSO_THIS_MACHINE, ...(listed.match(/[^\s,]+/g) ?? [])];
  return exceptions.some((entry) => covers(entry, url)) ? undefined : parseProxy(proxy.name, proxy.value);
}
