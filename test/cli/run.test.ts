import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { CREDENTIAL_VARIABLES } from "../../provider/client/connection.ts";
import { collect, sleep, uniqueId, useService } from "../support/service.ts";
import { commandFor, folderWith, proxyFor } from "./keyward.ts";

const service = useService();
const keyward = commandFor(service);
const node = (script) => [process.execPath, "-e", script];
/** Says its pid, and ends by itself if a test fails to end it. */
const WAIT = 'console.log("ready", process.pid); setTimeout(() => {}, 60_000)';

function run(command, { flags = [], ...options } = {}) {
  const group = uniqueId("run");
  const running = keyward.begin(
    ["run", "--scope", "catalog:write", "--group", group, ...flags, "--", ...command],
    options,
  );
  const keys = () => collect(service.root.keys.list({ group }));
  return { ...running, keys, statuses: async () => (await keys()).map(({ status }) => status) };
}

it("gives the command a key of that scope alone, its arguments and its input, then revokes the key", async () => {
  const script = `
    const call = (method, path) => fetch(process.env.KEYWARD_URL + path, { method, headers: { "x-api-key": process.env.KEYWARD_TOKEN } });
    Promise.all([call("POST", "/demo/catalog"), call("GET", "/demo/agents"), call("GET", "/v1/keys")]).then((replies) =>
      console.log(...replies.map((reply) => reply.status), process.argv.slice(1).join("|"), String(fs.readFileSync(0))))`;
  const { ended, statuses } = run([...node(script), "--", "--scope", "a b", "$HOME"], { input: "typed" });
  expect(await ended).toEqual({ code: 0, stdout: "200 403 403 --scope|a b|$HOME typed\n", stderr: "" });
  expect(await statuses()).toEqual(["revoked"]);
});

it("withholds every admin credential, under any name", async () => {
  const secrets = Object.fromEntries(CREDENTIAL_VARIABLES.map((name) => [name, `secret value of ${name}`]));
  const env = { ...secrets, KEYWARD_TOKEN: service.rootKey, COPY: `Bearer ${service.rootKey}`, OTHER: "kept" };
  const { ended } = run(node("console.log(JSON.stringify(process.env))"), { env, flags: ["--variable", "API_KEY"] });
  const seen = JSON.parse((await ended).stdout);
  expect(seen).toMatchObject({ API_KEY: expect.stringMatching(/^kw_live_/), OTHER: "kept", KEYWARD_URL: service.url });
  for (const name of [...CREDENTIAL_VARIABLES, "COPY"]) expect(seen).not.toHaveProperty(name);
});

it("withholds the job's other OIDC tokens and the means to get one, unless told to keep them", async () => {
  const jwt = (alg, iss) =>
    [{ alg }, { iss }, "signature"].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  const named = `CIRCLE_OIDC_TOKEN CIRCLE_OIDC_TOKEN_V2 BITBUCKET_STEP_OIDC_TOKEN CI_JOB_JWT_V2 CF_OIDC_REQUEST_TOKEN
    TFC_WORKLOAD_IDENTITY_TOKEN SYSTEM_ACCESSTOKEN BUILDKITE_AGENT_ACCESS_TOKEN`.split(/\s+/);
  const withheld = {
    ...Object.fromEntries(named.map((name) => [name, `secret value of ${name}`])),
    COPY: "secret value of SYSTEM_ACCESSTOKEN",
    VAULT: `{"jwt":"${jwt("RS256", "https://gitlab.com")}"}`,
  };
  const kept = {
    FOR_AWS: jwt("ES256", "https://gitlab.com"),
    DATABASE_KEY: jwt("HS256", "https://database.example"),
    CI_JOB_TOKEN: jwt("RS256", "gitlab.com"),
  };
  const options = { env: { ...withheld, ...kept }, flags: ["--keep-env", "FOR_AWS"] };
  const { stdout, stderr } = await run(node("console.log(JSON.stringify(process.env))"), options).ended;
  const seen = JSON.parse(stdout);
  expect(seen).toMatchObject(kept);
  expect(Object.keys(withheld).filter((name) => name in seen || !stderr.includes(name))).toEqual([]);

  const copied = run(["true"], { env: { COPY: service.rootKey }, flags: ["--keep-env", "COPY"] });
  expect(await copied.ended).toMatchObject({ code: 2, stderr: expect.stringContaining("can't pass on COPY") });
});

it("doesn't open the inspector on SIGUSR1, whatever the command", async () => {
  const { env } = await proxyFor(service, async (_call, forward) => {
    running.child.kill("SIGUSR1");
    await sleep(300);
    return forward();
  });
  const running = keyward.begin("whoami", { env: { ...env, NODE_OPTIONS: "--inspect-port=127.0.0.1:0" } });
  expect(await running.ended).toMatchObject({ code: 0, stderr: "" });
});

it.each([
  ["fails", node("process.exit(42)"), 42],
  ["is killed", node('process.kill(process.pid, "SIGKILL")'), 137],
  ["doesn't exist", ["./missing.sh"], 127],
  ["can't be executed", ["./plain.txt"], 126],
  ["is below a file", ["./plain.txt/x"], 126],
])("revokes the key when the command %s", async (_how, command, code) => {
  const cwd = folderWith();
  writeFileSync(join(cwd, "plain.txt"), "");
  const { ended, statuses } = run(command, { cwd });
  expect((await ended).code).toBe(code);
  expect(await statuses()).toEqual(["revoked"]);
});

it.each(["SIGINT", "SIGTERM", "SIGHUP"])("passes on %s, and the key works until the command ends", async (signal) => {
  const tidyUp = `fetch(process.env.KEYWARD_URL + "/demo/catalog", { headers: { "x-api-key": process.env.KEYWARD_TOKEN } })
    .then((reply) => process.exit(reply.status))`;
  const { child, said, ended, statuses } = run(node(`process.on("${signal}", () => ${tidyUp}); ${WAIT}`));
  await said(/ready/);
  child.kill(signal);
  expect((await ended).code).toBe(200);
  expect(await statuses()).toEqual(["revoked"]);
});

it.each([
  ["being made", "/v1/keys", 143, false],
  ["being revoked", "/revoke", 0, true],
])("still revokes after a signal while the key is %s", async (_when, path, code, hasRun) => {
  const proxy = await proxyFor(service, async (call, forward) => {
    if (call.path.endsWith(path)) {
      running.child.kill("SIGTERM");
      await sleep(300);
    }
    return forward();
  });
  const cwd = folderWith();
  const running = run(["touch", "ran"], { env: proxy.env, cwd });
  expect((await running.ended).code).toBe(code);
  expect(await running.statuses()).toEqual(["revoked"]);
  expect(existsSync(join(cwd, "ran"))).toBe(hasRun);
});

it("leaves a key that expires within the hour when it is killed outright", async () => {
  const { child, said, ended, keys } = run(node(WAIT));
  const [, pid] = await said(/ready (\d+)/);
  child.kill("SIGKILL");
  process.kill(Number(pid));
  await ended;
  const [key] = await keys();
  expect(key.status).toBe("active");
  expect(Date.parse(key.expires_at) - Date.parse(key.created_at)).toBe(3_600_000);
});

it("fits a key with a role within the caller's own life", async () => {
  const admin = await service.makeKey({ role: "admin", scope: { kind: "all" }, expires_in: "30m" });
  const { ended, keys } = run(["true"], { env: { KEYWARD_TOKEN: admin.key }, flags: ["--role", "viewer"] });
  expect((await ended).code).toBe(0);
  expect(await keys()).toMatchObject([{ role: "viewer", expires_at: admin.expires_at, name: "run true" }]);
});

it("fails, and names the key, when it can't revoke it", async () => {
  const { env } = await proxyFor(service, (call, forward) =>
    call.path.endsWith("/revoke") ? jsonAnswer(502, {}) : forward(),
  );
  const { ended, keys } = run(["true"], { env, flags: ["--expires-in", "5m"] });
  const { code, stderr } = await ended;
  const [key] = await keys();
  expect(code).toBe(6);
  expect(stderr).toContain(`It works until ${key.expires_at}, unless you run: keyward keys revoke ${key.id}`);
});

it("doesn't start the command without a key", async () => {
  const viewer = await service.makeKey({ role: "viewer" });
  expect(await run(["echo", "ran"], { env: { KEYWARD_TOKEN: viewer.key } }).ended).toMatchObject({
    code: 3,
    stdout: "",
  });
  expect(await keyward("run -- echo ran")).toMatchObject({ code: 2, stdout: "" });
});

it.each(["-- echo", "echo"])("passes on its command's flags, even repeated ones: %s", async (start) => {
  const { code, stdout } = await keyward(`run --scope none --name own ${start} --name a --name b`);
  expect([code, stdout]).toEqual([0, "--name a --name b\n"]);
});
