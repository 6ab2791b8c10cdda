/** What `doctor` says of the work that no request shows: upkeep, the migration and usage history. */
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterEach, describe, expect, it, onTestFinished } from "vitest";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { resolveConfig } from "../../../infra/local/config.ts";
import { incoming } from "../../../infra/local/gateway-request.ts";
import { jsonAnswer, readAll, serve } from "../../../infra/local/http.ts";
import { answerAsHttpApi } from "../../../infra/local/http-api.ts";
import { startLambda } from "../../../infra/local/lambda.ts";
import { logsEvent } from "../../../infra/local/subscription.ts";
import { environmentFor } from "../../support/authorizer.ts";
import { advanceClock, resetClock } from "../../support/clock.ts";
import { dynamoFailure, passOn } from "../../support/proxy.ts";
import { startService, uniqueId, useService } from "../../support/service.ts";
import { commandFor, folderWith, proxyFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);
const MINUTE = 60_000;
const byStep = ({ steps }) => Object.fromEntries(steps.map(({ step, ...finding }) => [step, finding]));
const saying = (status, message, check) => ({
  status,
  message: expect.stringMatching(message),
  ...(check && { check: expect.stringMatching(check) }),
});

afterEach(() => {
  service.table.intercept = passOn;
});

describe("upkeep on a schedule", () => {
  afterEach(resetClock);

  /** The management function as AWS has it, deployed just now on a service's table. Answers a way to run `doctor`. */
  async function deploy(own, deployment) {
    const folder = folderWith({ "settings.json": JSON.stringify(resolveConfig({}, false).service) });
    const variables = {
      ...environmentFor(own, "api"),
      KEYWARD_SETTINGS_FILE: join(folder, "settings.json"),
      KEYWARD_ROOT_KEY_HASH: hashToken(own.rootKey),
      KEYWARD_DEPLOYMENT: deployment,
      KEYWARD_UPKEEP_DEPLOYED_AT: new Date(Date.now()).toISOString().replace("Z", "+0000"),
    };
    const api = startLambda("api", variables, () => {});
    const gateway = await serve(0, async (request) =>
      answerAsHttpApi(incoming(request, await readAll(request, Number.POSITIVE_INFINITY)), { api }),
    );
    onTestFinished(() => gateway.close().then(api.close));
    return async (code = 0) => byStep(await commandFor({ ...own, url: gateway.url }).json("doctor", { code }));
  }

  async function freshService() {
    const own = await startService();
    onTestFinished(own.close);
    return own;
  }

  it("that never fires fails after three turns, and not before, whatever is run by hand", async () => {
    const own = await freshService();
    const doctor = await deploy(own, "one");
    advanceClock(14 * MINUTE);
    expect(await doctor()).toMatchObject({
      upkeep: saying("ok", /has no run on record. Its next run is due/),
      migration: saying("ok", /starts with upkeep's next run/),
    });
    advanceClock(2 * MINUTE);
    await own.upkeep();
    expect(await doctor(1)).toMatchObject({
      upkeep: saying("failed", /no run is on record/, /EventBridge rule/),
      migration: saying("skipped", /until upkeep runs/),
    });
  });

  it("that has stopped fails, and an upgrade after a rollback starts the count again", async () => {
    const own = await freshService();
    const doctor = await deploy(own, "one");
    advanceClock(60 * MINUTE);
    await own.upkeep({ deployment: "one" });
    const { last_run_at } = await own.root.upkeep();
    const lastRan = new RegExp(`last ran at ${last_run_at.slice(0, 19)}Z`);
    expect(await doctor()).toMatchObject({ upkeep: saying("ok", lastRan), migration: saying("ok", /up to date/) });
    advanceClock(16 * MINUTE);
    expect((await doctor(1)).upkeep).toEqual(saying("failed", lastRan, /schedule doesn't fire/));
    // Release 0.2 keeps upkeep's role, and so the deployment's name.
    expect((await (await deploy(own, "one"))()).upkeep).toEqual(saying("ok", /last ran at .* Its next run is due/));
  });

  it("whose migration fails says so until a run gets through, and quotes no error", async () => {
    const deployment = uniqueId();
    const doctor = await deploy(service, deployment);
    service.table.intercept = ({ operation }, forward) =>
      operation === "Scan" ? dynamoFailure(400, "AccessDeniedException") : forward();
    await service.upkeep({ deployment });
    const failing = await doctor(1);
    expect(failing).toMatchObject({
      upkeep: saying("failed", /jobs failed: migration\./, /"unavailable"/),
      migration: saying("failed", /migration failed/, /tries again/),
    });
    expect(JSON.stringify(failing)).not.toContain("AccessDenied");

    service.table.intercept = passOn;
    await service.upkeep({ deployment });
    expect((await doctor()).migration).toEqual(saying("ok", /up to date/));
  });
});

it("a tenant's admin is told nothing of upkeep, which is no failure", async () => {
  const { token } = await service.makeTenant();
  const result = await keyward.json("doctor --history", { env: { KEYWARD_TOKEN: token } });
  const hidden = saying("skipped", /account root/);
  expect([result.ok, byStep(result)]).toMatchObject([
    true,
    { upkeep: hidden, migration: hidden, history: { status: "ok" } },
  ]);
});

describe("--history", () => {
  const onUsage = (intercept) =>
    proxyFor(service, (call, forward) => (call.path.startsWith("/v1/usage") ? intercept(forward) : forward()));
  const refusal = (status, error) => jsonAnswer(status, { error, message: "No.", request_id: "r" });

  it("keeps asking until the check shows", async () => {
    const late = [refusal(404, "key_not_found"), refusal(429, "rate_limited"), jsonAnswer(200, { data: [] })];
    const { env } = await onUsage((forward) => late.shift() ?? forward());
    const { create, history, upkeep } = byStep(await keyward.json("doctor --history", { env }));
    expect([history, late]).toEqual([saying("ok", /key \S+(?=,)/.exec(create.message)[0]), []]);
    expect(upkeep).toEqual(saying("ok", /local server/));
  });

  it("with --api, waits for the authorizer's check, and is not satisfied by the service's own", async () => {
    const flags = `doctor --api ${service.url}/demo/catalog --scope catalog --history --history-timeout 0s`;
    const steps = byStep(await keyward.json(flags));
    expect(steps.history).toEqual(saying("ok", /key \S+(?=,)/.exec(steps["good key"].message)[0]));

    const { usage } = service.functions;
    const { invoke } = usage;
    onTestFinished(() => Object.assign(usage, { invoke }));
    usage.invoke = ({ awslogs }) => {
      const { logEvents } = JSON.parse(gunzipSync(Buffer.from(awslogs.data, "base64")));
      return invoke(
        logsEvent(logEvents.map(({ message }) => message).filter((line) => !line.includes('"authorizer"'))),
      );
    };
    expect(byStep(await keyward.json(flags, { code: 1 })).history).toEqual(
      saying("failed", /through your API is not in usage history/, /usageHistory: false.*subscription/),
    );
    expect((await keyward.json("doctor --history --history-timeout 0s")).ok).toBe(true);
  });

  it("leaves no key behind when Ctrl-C ends the wait", async () => {
    const { env } = await onUsage(() => running.child.kill("SIGINT") && jsonAnswer(200, { data: [] }));
    const running = keyward.begin("doctor --history", { env });
    expect((await running.ended).stdout).not.toContain("The service works");
    expect((await service.root.searchPage({ query: "keyward doctor" })).data).toEqual([]);
  });

  it("doesn't wait where history is off, or where no check passed", async () => {
    const off = await startService({ config: { usageHistory: false } });
    onTestFinished(off.close);
    expect(byStep(await commandFor(off).json("doctor --history", { code: 1 })).history).toEqual(
      saying("failed", /switched off/, /usageHistory: false/),
    );
    const env = { KEYWARD_TOKEN: (await service.makeKey({ role: "viewer" })).key };
    expect(byStep(await keyward.json("doctor --history", { env, code: 1 })).history.status).toBe("skipped");
  });

  it.each(["--history-timeout 5m", "--history --history-timeout soon"])("refuses %s", async (flags) => {
    expect(await keyward(`doctor ${flags}`)).toEqual({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining("--history-timeout"),
    });
  });
});
