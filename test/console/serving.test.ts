import { gunzipSync, gzipSync } from "node:zlib";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { securityHeaders } from "../../functions/console/policy.ts";
import { jsonAnswer, serve } from "../../infra/local/http.ts";
import { startService, useService } from "../support/service.ts";
import { startProvider } from "./provider.ts";

const BUDGET_BYTES = 100_000;

const policyOf = (text) => Object.fromEntries(text.split("; ").map((one) => one.split(/ (.*)/, 2)));
const filesOf = (html) => [...html.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, path]) => path);

describe("the console's handler", () => {
  const service = useService();
  const get = (path) => service.call("GET", path, { token: null });
  const invoke = async (path, headers) =>
    (await service.functions.console.invoke({ pathParameters: { proxy: path.slice("/console/".length) }, headers }))
      .result;

  it("serves one uncached page at every address, with nothing of the address in it", async () => {
    const [home, deep] = [await get("/console"), await get("/console/keys/%3Cb%3E?account=%22")];
    expect([home.status, deep.status]).toEqual([200, 200]);
    expect(deep.text).toBe(home.text);
    expect(home.headers.get("cache-control")).toBe("no-store");
  });

  it("leads from the address with a trailing slash to the page", async () => {
    const { status, url } = await fetch(`${service.url}/console/`);
    expect([status, url]).toEqual([200, `${service.url}/console`]);
  });

  const BROWSER = { accept: "text/html,*/*;q=0.8" };
  async function atRoot({ url }, init) {
    const { status, headers } = await fetch(`${url}/`, { ...init, redirect: "manual" });
    return headers.has("location") ? `${status} ${new URL(headers.get("location"), url).pathname}` : status;
  }

  it("leads a browser from / to the page, and nothing else", async () => {
    const requests = [{ headers: BROWSER }, {}, { headers: BROWSER, method: "POST" }];
    expect(await Promise.all(requests.map((init) => atRoot(service, init)))).toEqual(["302 /console", 404, 404]);
  });

  it.each([
    [{ "GET /": { public: true } }, [202, 202]],
    [undefined, [401, 401]],
    [{ "GET /orders": "orders" }, ["302 /console", 403]],
  ])("leaves / to an upstream server if its routes have it: %j", async (routes, expected) => {
    const upstream = await serve(0, async () => jsonAnswer(202, {}));
    const fronting = await startService({ upstream: upstream.url, config: { routes } });
    onTestFinished(() => fronting.close().then(upstream.close));
    expect([await atRoot(fronting, { headers: BROWSER }), await atRoot(fronting)]).toEqual(expected);
  });

  it("confines the page to its own origin, with no inline code, frames or form posts", async () => {
    const { headers } = await get("/console");
    expect(policyOf(headers.get("content-security-policy"))).toEqual({
      "default-src": "'none'",
      "base-uri": "'none'",
      "form-action": "'none'",
      "frame-ancestors": "'none'",
      "script-src": "'self'",
      "style-src": "'self'",
      "img-src": "'self'",
      "connect-src": "'self'",
      "require-trusted-types-for": "'script'",
      "trusted-types": "'none'",
    });
    expect(headers.get("referrer-policy")).toBe("no-referrer");
    expect(headers.get("x-content-type-options")).toBe("nosniff");
  });

  it("sends under 100 KB gzipped in all", async () => {
    const { text } = await get("/console");
    const files = filesOf(text);
    expect(files.map((path) => path.split(".").at(-1))).toEqual(["svg", "css", "js"]);
    let bytes = gzipSync(text).length;
    for (const path of files) {
      const sent = Buffer.from((await invoke(path, { "accept-encoding": "gzip, br" })).body, "base64");
      expect(String(gunzipSync(sent))).toBe((await get(path)).text);
      bytes += sent.length;
    }
    expect(bytes).toBeLessThan(BUDGET_BYTES);
  });

  it.each([undefined, "br", "gzip;q=0"])("sends a file uncompressed for the Accept-Encoding %s", async (accepted) => {
    const reply = await invoke(filesOf((await get("/console")).text)[0], { "accept-encoding": accepted });
    expect(reply.headers["content-encoding"]).toBeUndefined();
    expect(reply.body).toMatch(/^<svg/);
  });

  it("answers 404, not the page, for a file of another release", async () => {
    const reply = await get("/console/assets/0000000000000000.js");
    expect([reply.status, reply.headers.get("cache-control")]).toEqual([404, "no-store"]);
  });
});

describe("the policy with an identity provider", () => {
  let provider;
  const service = useService(async () => {
    provider = await startProvider();
    return { config: { ...provider.config, consoleLogin: { issuer: provider.url, clientId: "</script><b>" } } };
  });
  afterAll(() => provider.close());
  const mayCall = async (path) =>
    policyOf((await service.call("GET", path)).headers.get("content-security-policy"))["connect-src"].split(" ");

  it("allows discovery, adds the token endpoint on the callback alone, and outlasts an outage", async () => {
    const usual = ["'self'", `${provider.url}/.well-known/openid-configuration`];
    expect(await mayCall("/console")).toEqual(usual);
    expect(provider.issuer.requests).toEqual([]);

    provider.issuer.isDown = true;
    expect(await mayCall("/console/callback")).toEqual(usual);
    await expect.poll(() => service.logs.join(), { timeout: 30_000 }).toContain("answered 500");
    provider.issuer.isDown = false;
    expect(await mayCall("/console/callback")).toEqual([...usual, provider.issuer.metadata.token_endpoint]);
  });

  it("carries the setting into the page as data", async () => {
    const { text } = await service.call("GET", "/console");
    expect(JSON.parse(/id="login">(.*?)<\/script>/.exec(text)[1]).clientId).toBe("</script><b>");
  });

  it("lets no endpoint's URL widen it", () => {
    const headers = securityHeaders(["https://*.example/token", "https://id.example/a;script-src,b?p=1"]);
    expect(policyOf(headers["content-security-policy"])["connect-src"]).toBe(
      "'self' https://id.example/a%3Bscript-src%2Cb",
    );
  });
});
