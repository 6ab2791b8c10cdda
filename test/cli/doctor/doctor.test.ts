import { afterEach, expect, it } from "vitest";
import { jsonAnswer, serve } from "../../../infra/local/http.ts";
import { collect, sleep, useService } from "../../support/service.ts";
import { commandFor, proxyFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);
const leftovers = async () => (await collect(service.root.keys.list())).filter(({ name }) => name === "keyward doctor");

afterEach(async () => expect(await leftovers()).toEqual([]));

async function firstFailure(env) {
  const { ok, steps } = await keyward.json("doctor", { env, code: 1 });
  expect(ok).toBe(false);
  return steps.find(({ status }) => status === "failed");
}

it("takes a key through its whole life", async () => {
  const { code, stdout } = await keyward("doctor");
  expect(code).toBe(0);
  expect(stdout.match(/(?<=^ok +)\w+/gm).join(" ")).toBe(
    "reach sign refuse create verify list rotate revoke delete upkeep migration",
  );
  expect(stdout).not.toContain("kw_live_");
  const actions = (await service.root.events.page()).data.map(({ action }) => action);
  expect(actions).toEqual(["key.deleted", "key.revoked", "key.rotated", "key.created"]);
});

it("works for an admin that holds only test keys and no scope", async () => {
  const { key } = await service.makeKey({ role: "admin", environment: "test", scopes: [] });
  expect((await keyward.json("doctor", { env: { KEYWARD_TOKEN: key } })).ok).toBe(true);
});

it("says what to check when the URL or the credential is wrong", async () => {
  const dropping = await serve(0, () => Promise.reject(new Error("reset")));
  const viewer = await service.makeKey({ role: "viewer" });
  const full = await service.makeTenant({ limits: { max_active_keys: 1 } });
  for (const [env, step, check] of [
    [{ KEYWARD_URL: "" }, "reach", "Set KEYWARD_URL"],
    [{ KEYWARD_URL: dropping.url }, "reach", "DNS"],
    [{ KEYWARD_URL: `${service.url}/v1` }, "reach", "before /v1"],
    [{ KEYWARD_TOKEN: "stale" }, "sign in", "rootKey"],
    [{ KEYWARD_TOKEN: viewer.key }, "create", "the role admin"],
    [{ KEYWARD_TOKEN: full.token }, "create", "max_active_keys"],
  ]) {
    expect(await firstFailure(env)).toMatchObject({ step, check: expect.stringContaining(check) });
  }
  await dropping.close();
});

it("names the step that the table fails in, with the request's id", async () => {
  const fault = jsonAnswer(503, { error: "unavailable", message: "Try again.", request_id: "r-17" });
  const { env } = await proxyFor(service, (call, forward) => (call.path.endsWith("/rotate") ? fault : forward()));
  const { code, stdout } = await keyward("doctor", { env });
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /failed +rotate .*r-17.*\n +check .*dynamodb:.*\nskipped +revoke\nskipped +delete\nok +clean up/,
  );
});

it("notices a revoke that answers and does nothing", async () => {
  const { env } = await proxyFor(service, (call, forward) =>
    call.path.endsWith("/revoke") ? jsonAnswer(200, { success: true }) : forward(),
  );
  expect(await firstFailure(env)).toMatchObject({
    step: "revoke",
    message: expect.stringContaining("verifies as valid"),
  });
});

it("finds and deletes a key whose reply never came", async () => {
  const { env } = await proxyFor(service, async (call, forward) => {
    const answer = await forward();
    return call.method === "POST" ? jsonAnswer(504, {}) : answer;
  });
  expect(await firstFailure(env)).toMatchObject({ step: "create", check: expect.stringContaining("timed out") });
});

it("cleans up after Ctrl-C", async () => {
  const { env } = await proxyFor(service, async (call, forward) => {
    if (call.path === "/v1/keys") running.child.kill("SIGINT");
    await sleep(100);
    return forward();
  });
  const running = keyward.begin("doctor", { env });
  expect(await running.ended).toMatchObject({ code: 130, stdout: expect.stringMatching(/ok +clean up/) });
});

it("says how to find a key that it couldn't delete", async () => {
  const { env } = await proxyFor(service, (call, forward) =>
    call.method === "DELETE" ? jsonAnswer(403, {}) : forward(),
  );
  const { steps } = await keyward.json("doctor", { env, code: 1 });
  const [key] = await leftovers();
  expect(steps.find(({ step }) => step === "clean up")).toMatchObject({
    status: "failed",
    check: expect.stringContaining(key.group),
  });
  await service.root.keys.delete(key.id);
});
