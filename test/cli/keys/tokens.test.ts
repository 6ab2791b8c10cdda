/** A key's tokens: `keys get`, `keys rotate` and `keys end-token`. */
import { describe, expect, it } from "vitest";
import { jsonAnswer } from "../../../infra/local/http.ts";
import { useService } from "../../support/service.ts";
import { commandFor, proxyFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);
const statusesOf = (...tokens) => Promise.all(tokens.map((token) => service.use(token)));

/** A key in the hour of overlap after a rotation. */
async function rotatedKey(fields) {
  const first = await service.makeKey(fields);
  const second = await service.root.keys.rotate(first.id, { overlap: "1h" });
  const [current, earlier] = await service.root.keys.tokens(first.id);
  return { id: first.id, first, second, current, earlier };
}

describe("keys get", () => {
  it("says in one command whether the old token is still used, and what was refused", async () => {
    const { id, first, second, current, earlier } = await rotatedKey();
    expect([await service.use(first.key), await service.use(first.key, "POST")]).toEqual([200, 403]);
    await service.root.keys.update(id, { disabled: true });
    const viewer = await service.makeKey({ role: "viewer" });
    const { code, stdout, stderr } = await keyward(`keys get ${id}`, { env: { KEYWARD_TOKEN: viewer.key } });
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/^Problem +disabled: The key is disabled\.$/m);
    expect(stdout).toMatch(new RegExp(`^${current.id} +${second.key_prefix} +current +\\S+Z +never +-$`, "m"));
    expect(stdout).toMatch(new RegExp(`^${earlier.id} +${first.key_prefix} +earlier( +\\S+Z){3}$`, "m"));
    expect(stdout).toMatch(new RegExp(`^\\S+Z +insufficient_scope +${first.key_prefix} +127.0.0.1 +POST `, "m"));
  });

  it("adds tokens and refusals to the JSON, and keeps every other field", async () => {
    const { id, first } = await rotatedKey({ quota: { limit: 5, period: "total" } });
    await service.use(first.key, "POST");
    const { keys } = service.root;
    expect(await keyward.json(`keys get ${id}`)).toEqual({
      ...(await keys.usage(id)),
      tokens: await keys.tokens(id),
      refusals: [expect.objectContaining({ reason: "insufficient_scope" })],
    });
  });

  it("still shows the key to a credential whose quota covers only that call", async () => {
    const { id, key } = await service.makeKey({ role: "viewer", quota: { limit: 1, period: "total" } });
    const { code, stdout, stderr } = await keyward(`keys get ${id} --json`, { env: { KEYWARD_TOKEN: key } });
    expect([code, JSON.parse(stdout).id, JSON.parse(stdout).tokens]).toEqual([0, id, undefined]);
    expect(stderr).toContain("The tokens could not be read.");
  });
});

describe("keys rotate", () => {
  it("with --leaked ends every earlier token in one command", async () => {
    const { id, first, second } = await rotatedKey();
    const { stdout, stderr } = await keyward(`keys rotate ${id} --leaked`);
    expect(await statusesOf(first.key, second.key, stdout.trim())).toEqual([401, 401, 200]);
    expect(stderr).toContain("Every earlier token has ended.");
  });

  it("refuses an overlap for a leaked token", async () => {
    const { id } = await service.makeKey();
    expect((await keyward(`keys rotate ${id} --leaked --overlap 1h`)).code).toBe(2);
    expect((await service.root.keys.get(id)).rotated_at).toBeNull();
  });

  it("names on stderr the earlier tokens that still work, and only those", async () => {
    const { id, first, second, earlier } = await rotatedKey();
    const { stdout, stderr } = await keyward(`keys rotate ${id} --overlap 0s`);
    expect(await statusesOf(first.key, second.key, stdout.trim())).toEqual([200, 401, 200]);
    expect(stderr).toContain(`1 earlier token still works:\n  ${earlier.id} (${first.key_prefix}…) until `);
    expect(stderr).toContain("--leaked");
    expect(stderr).not.toContain(second.key_prefix);

    const alone = await service.makeKey();
    expect((await keyward(`keys rotate ${alone.id} --overlap 0s --json`)).stderr).toBe("");
  });

  it.each([
    ["a 503", () => jsonAnswer(503, { message: "Service Unavailable" })],
    ["a reset", () => Promise.reject(new Error("reset"))],
    ["nonsense", () => jsonAnswer(200, { data: null })],
  ])("gives the new token and succeeds when the list meets %s", async (_what, answer) => {
    const { id } = await service.makeKey();
    const { env } = await proxyFor(service, ({ path }, forward) => (path.endsWith("/tokens") ? answer() : forward()));
    const { code, stdout, stderr } = await keyward(`keys rotate ${id}`, { env });
    expect([code, await service.use(stdout.trim())]).toEqual([0, 200]);
    expect(stderr).toContain("could not be listed");
  });

  it("succeeds for a key that ends its own credential", async () => {
    const { id, key } = await service.makeKey({ role: "admin" });
    const { code, stdout } = await keyward(`keys rotate ${id} --overlap 0s`, { env: { KEYWARD_TOKEN: key } });
    expect([code, await service.use(stdout.trim())]).toEqual([0, 200]);
  });

  it("advises, for a token that could not be written, a rotation that leaves earlier tokens alone", async () => {
    const { id, key } = await service.makeKey();
    const { child, ended } = keyward.begin(`keys rotate ${id}`);
    child.stdout.destroy();
    const [, advice] = /run: keyward (.*)/.exec((await ended).stderr);
    expect(await statusesOf((await keyward(advice)).stdout.trim(), key)).toEqual([200, 200]);
  });
});

describe("keys end-token", () => {
  it("ends one earlier token, and no other", async () => {
    const { id, first, second, earlier } = await rotatedKey();
    const third = await service.root.keys.rotate(id);
    expect(await keyward.json(`keys end-token ${id} ${earlier.id}`)).toEqual({ success: true });
    expect(await statusesOf(first.key, second.key, third.key)).toEqual([401, 200, 200]);
  });

  it("refuses the current token, an unknown one, and anything that is not an id", async () => {
    const { id, current } = await rotatedKey();
    const end = (token, options) => keyward(`keys end-token ${id} ${token}`, options);
    expect(await end(current.id)).toMatchObject({ code: 2, stderr: expect.stringContaining("is the current token") });
    expect((await end("0".repeat(16))).code).toBe(4);
    const proxy = await proxyFor(service);
    const { code, stderr } = await end("sk-Foreign0123456789abcdefghij", { env: proxy.env });
    expect([code, proxy.calls]).toEqual([2, []]);
    expect(stderr).not.toContain("abcdefghij");
  });
});
