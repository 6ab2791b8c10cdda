/** Which service a command talks to, with which credential, and what it learns there before it changes anything. */
import { afterEach, expect, it, vi } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { useService } from "../support/service.ts";
import { newResource, providerFor, proxyTo, reader } from "./support.ts";

const service = useService();
const other = useService();
afterEach(() => vi.unstubAllEnvs());

/** Also hides any credential that the machine running the tests has. */
function setEnvironment(variables) {
  const theirs = Object.keys(process.env).filter((name) =>
    /^(?:KEYWARD_(?:URL|ACCOUNT|.*TOKEN(?:_FILE)?)$|ACTIONS_)/.test(name),
  );
  for (const name of [...theirs, ...Object.keys(variables)]) vi.stubEnv(name, variables[name]);
}

it("sends neither the environment's token nor the stack's to another URL", async () => {
  const elsewhere = await proxyTo(service);
  const up = (config) => newResource(config).up(reader());

  setEnvironment({ KEYWARD_URL: service.url, KEYWARD_TOKEN: service.rootKey });
  await expect(up({ provider: { url: elsewhere.url } })).rejects.toThrow("sent only to KEYWARD_URL");

  setEnvironment({ KEYWARD_TOKEN: service.rootKey });
  await expect(up({ stack: { url: elsewhere.url } })).rejects.toThrow("sent only to KEYWARD_URL");

  setEnvironment({ KEYWARD_URL: elsewhere.url });
  await expect(up({ stack: { url: service.url, token: service.rootKey } })).rejects.toThrow(
    `There is no credential for ${elsewhere.url}`,
  );
  expect(elsewhere.calls).toEqual([]);
});

it("notices a different service, even at the same URL", async () => {
  const proxy = await proxyTo(service);
  const key = newResource(providerFor(service, { url: proxy.url }));
  const made = await key.up(reader());

  proxy.intercept = async ({ method, path }) => {
    const { status, text } = await other.call(method, path);
    return { status, headers: {}, body: text };
  };
  for (const command of [() => key.preview(reader()), key.refresh, key.destroy]) {
    await expect(command()).rejects.toThrow(`${proxy.url} is a different service`);
  }
  expect(await service.use(made.key)).toBe(200);
});

it("gives up when startupTimeout has run out", async () => {
  const proxy = await proxyTo(service);
  proxy.intercept = () => jsonAnswer(404, { message: "Not Found" });
  const key = newResource({ provider: { url: proxy.url, token: "t", startupTimeout: "1s" } });
  await expect(key.up({ scopes: [] })).rejects.toThrow(
    /answered 404, but not as Keyward does.*startupTimeout has run out/,
  );
});

it("fails the preview for a plan or issuer that the service doesn't have", async () => {
  const preview = (kind, inputs) => newResource(providerFor(service), kind).preview(inputs);
  await expect(preview("Account", { plan: "taem" })).rejects.toThrow(
    "plan: must be in the service's plans setting, which lists free, team",
  );
  const trust = { issuer: "https://id.example", audience: "a", claims: { a: 1 }, role: "admin", scopes: [] };
  await expect(preview("Trust", trust)).rejects.toThrow("issuer: must be in the service's issuers setting");
});
