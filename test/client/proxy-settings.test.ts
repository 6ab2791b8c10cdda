import { expect, it } from "vitest";
import { unreachable } from "../../provider/client/network/failure.ts";
import { proxyFor } from "../../provider/client/network/proxy-settings.ts";

const HTTPS_PROXY = "http://proxy.test:8080";
const SERVICE = new URL("https://keys.corp.test");

it.each([
  ["keys.corp.test", "", true],
  ["keys.corp.test", "*", false],
  ["keys.corp.test", "other.test, CORP.test", false],
  ["keys.corp.test", ".corp.test", false],
  ["keys.corp.test", "*.corp.test", false],
  ["keys.corp.test.", "corp.test", false],
  ["keys.corp.test", "orp.test,keys.corp,.,,10.0.0.0/8", true],
  ["keys.corp.test", "corp.test:443", false],
  ["keys.corp.test:8443", "corp.test:443", true],
  ["10.1.2.3", "10.0.0.0/8", false],
  ["10.1.2.3", "10.1.2.3:443", false],
  ["10.1.2.3", "2.3,10.0.0.0/16,10.0.0.0/99,10.0.0.0/,::/0", true],
  ["[2001:db8::1]", "2001:db8::/32", false],
  ["[2001:db8::1]", "2001:db8:0::1", false],
  ["[2001:db8::1]", "[2001:db8::1]:443", false],
  ["localhost", "", false],
  ["keys.localhost", "", false],
  ["[::ffff:127.0.0.1]", "", false],
  ["127.0.0.2", "", false],
  ["[::1]", "", false],
])("%s with NO_PROXY=%s goes through the proxy: %s", (host, NO_PROXY, isProxied) => {
  expect(proxyFor(new URL(`https://${host}`), { HTTPS_PROXY, NO_PROXY }) !== undefined).toBe(isProxied);
});

it("takes the lower-case spellings first, a proxy with no scheme, and not HTTP_PROXY", () => {
  expect(proxyFor(SERVICE, { HTTPS_PROXY, https_proxy: "lower.test:3128" }).url.href).toBe("http://lower.test:3128/");
  expect(proxyFor(SERVICE, { HTTPS_PROXY, no_proxy: "corp.test", NO_PROXY: "other" })).toBeUndefined();
  expect(proxyFor(SERVICE, { HTTP_PROXY: HTTPS_PROXY, HTTPS_PROXY: " " })).toBeUndefined();
});

it.each(["ftp://me:4711@proxy.test", "http://me:4711#x@proxy.test", "me:4711/x@proxy.test", "http://me:4711x"])(
  "refuses %s without quoting it, unless the host is exempt",
  (value) => {
    expect(() => proxyFor(SERVICE, { HTTPS_PROXY: value })).toThrow(/^HTTPS_PROXY is not a proxy(?!.*4711)/);
    expect(proxyFor(SERVICE, { HTTPS_PROXY: value, NO_PROXY: "*" })).toBeUndefined();
  },
);

it("goes without a SOCKS proxy, and says so if that fails", () => {
  const env = { HTTPS_PROXY: "socks5://me:4711@proxy.test" };
  expect(proxyFor(SERVICE, env)).toBeUndefined();
  const attempt = { target: "the service", signal: new AbortController().signal, env };
  expect(unreachable({ code: "ENOTFOUND" }, attempt).advice).toMatch(/^HTTPS_PROXY names a SOCKS proxy(?!.*4711)/);
});
