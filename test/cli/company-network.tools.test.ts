/** The command, the client and both providers behind a proxy, with hosts whose certificate a company's own CA issued. */
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { describeBoth, keysOf, keysProgram, reader } from "../pulumi/support.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { startCompanyNetwork } from "../support/company-network.ts";
import { githubJobAt, startIssuer } from "../support/issuer.ts";
import { trustOn } from "../support/sample-requests.ts";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";
import { commandFor, envFor, start } from "./keyward.ts";

const KEYWARD_URL = "https://keys.test";

describe.skipIf(!findTool("openssl", "the tests behind a proxy"))("behind a company's proxy", () => {
  let issuer;
  let network;
  const service = useService(async () => {
    issuer = await startIssuer();
    return { config: { issuers: [issuer.url] } };
  });
  beforeAll(async () => {
    const { url } = service;
    network = await startCompanyNetwork({
      "keys.test": url,
      "api.test": url,
      "misnamed.test": url,
      "runner.test": issuer.url,
    });
  });
  beforeEach(() => void network.asked.splice(0));
  afterAll(() => Promise.all([network.close(), issuer.close()]));

  const envWith = (more) => envFor(service, { KEYWARD_URL, ...network.env, ...more });
  async function keyward(args, more) {
    const ended = await commandFor(service)(args, { env: envWith(more) });
    expect(ended.stdout + ended.stderr).not.toMatch(/(?:word-|wrong-|me:)4711/);
    return ended;
  }
  async function firstFailure(flags, more) {
    const { stdout } = await keyward(`doctor --json ${flags}`.trim(), more);
    return JSON.parse(stdout).steps.find(({ status }) => status === "failed");
  }

  it("doctor passes, probes and all, and one tunnel serves many calls", async () => {
    const { code, stdout } = await keyward("doctor --api https://api.test/demo/catalog --scope catalog --history");
    expect(code, stdout).toBe(0);
    expect(new Set(network.asked)).toEqual(new Set(["keys.test:443", "api.test:443"]));
    expect(network.asked.filter((host) => host === "keys.test:443").length).toBeLessThan(10);
  });

  it("a GitHub job asks for its token through it too, and the proxy may itself speak TLS", async () => {
    await service.root.trusts.create({ ...trustOn(issuer), audience: KEYWARD_URL, claims: { sub: "someone" } });
    const job = githubJobAt(issuer);
    job.ACTIONS_ID_TOKEN_REQUEST_URL = job.ACTIONS_ID_TOKEN_REQUEST_URL.replace(issuer.url, "https://runner.test");
    const { stdout } = await keyward("whoami --json", { ...job, HTTPS_PROXY: network.secureProxy });
    expect([JSON.parse(stdout).kind, network.asked]).toEqual(["jwt", ["runner.test:443", "keys.test:443"]]);
  });

  it("loopback and the hosts of NO_PROXY never go through it, even where Node is told to use it", async () => {
    const env = { KEYWARD_URL: service.url, HTTP_PROXY: network.env.HTTPS_PROXY, NODE_USE_ENV_PROXY: "1" };
    expect((await keyward(`doctor --api ${service.url}/demo/catalog --scope catalog`, env)).code).toBe(0);
    expect(await firstFailure("", { NO_PROXY: "keys.test" })).toMatchObject({
      message: "Can't reach https://keys.test (ENOTFOUND).",
      check: expect.stringContaining("HTTPS_PROXY"),
    });
    expect(network.asked).toEqual([]);
  });

  it("loopback doesn't go through it either for a client that is given variables of its own", async () => {
    const program = `import { Keyward } from "keyward/client"; await new Keyward({ url: "${service.url}", env: {} }).health();`;
    const env = { HTTP_PROXY: network.env.HTTPS_PROXY, NODE_USE_ENV_PROXY: "1" };
    const { code } = await start(process.execPath, ["--input-type=module", "-e", program], { cwd: CHECKOUT, env })
      .ended;
    expect([code, network.asked]).toEqual([0, []]);
  });

  it("a wrong password is tried once, and the error says what to set", async () => {
    expect(await keyward("whoami", { HTTPS_PROXY: `http://me:wrong-4711@${network.proxyHost}` })).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/answered 407.*Set HTTPS_PROXY to/),
    });
    expect(network.asked).toHaveLength(1);
  });

  it.concurrent.each([
    ["an unknown CA", "", { NODE_EXTRA_CA_CERTS: undefined }, /UNABLE_TO_VERIFY.*proxy/, /set NODE_EXTRA_CA_CERTS to/],
    ["a missing CA file", "", { NODE_EXTRA_CA_CERTS: "none.pem" }, /UNABLE_TO_VERIFY/, /readable PEM file/],
    ["a host that it refuses", "", { KEYWARD_URL: "https://other.test" }, /answered 403\)\.$/, /allows its host/],
    ["a proxy of no such name", "", { HTTPS_PROXY: "me:4711@gone.test" }, /from the proxy gone/, /Check HTTPS_PROXY/],
    ["another host's certificate", "", { KEYWARD_URL: "https://misnamed.test" }, /ALTNAME_INVALID/, /certificate/],
    ["an API that it refuses", "--api https://other.test/a --scope a", {}, /proxy .* 403/, /allows its host/],
  ])("doctor names %s", async (_what, flags, env, message, check) => {
    expect(await firstFailure(flags, env)).toMatchObject({
      message: expect.stringMatching(message),
      check: expect.stringMatching(check),
    });
  });

  it("the client uses it, and keeps to its time limit when the proxy is silent", async () => {
    const program = `
      import { Keyward } from "keyward/client";
      console.log((await new Keyward().whoami()).actor);
      await new Keyward({ url: "https://silent.test", timeoutMs: 50, retries: 0 }).health().catch((error) => console.log(error.message));
      process.exit();`;
    const { ended } = start(process.execPath, ["--input-type=module", "-e", program], {
      env: envWith(),
      cwd: CHECKOUT,
    });
    expect((await ended).stdout).toBe(
      `root\nCan't reach https://silent.test (no reply within 50 ms, through the proxy ${network.proxyHost}).\n`,
    );
  });

  describeBoth("a Pulumi program", ({ stackOn }) => {
    it("makes its key through it", async () => {
      const stack = await stackOn(undefined);
      stack.env = envWith();
      stack.write(keysProgram({ ci: reader("") }));
      await stack.run("up");
      expect(await service.use((await keysOf(stack)).ci.key)).toBe(200);
      expect(new Set(network.asked)).toEqual(new Set(["keys.test:443"]));
      expect(stack.storedText()).not.toContain("word-4711");
    });
  });
});
