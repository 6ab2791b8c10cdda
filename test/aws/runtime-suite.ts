/** Each declared archive, run on Node 24 with its declared variables alone. */
import { afterAll, beforeAll, expect, it } from "vitest";
import { HttpAuthorizer, KeyService, RestAuthorizer, WebSocketAuthorizer } from "../../infra/aws/index.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { judgeAuthorizer, judgeIntegration } from "../../infra/local/gateway-rules.ts";
import { logsEvent } from "../../infra/local/subscription.ts";
import { EVENTS } from "../support/events.ts";
import { dynamoFailure, startProxy } from "../support/proxy.ts";
import { scanTable } from "../support/table.ts";
import { declare, ROOT_KEY } from "./declare.ts";
import { backendEvent, createTable, startFunction } from "./lambda.ts";

const LOG_WAIT = { timeout: 30_000 };

/** `client` is the path of AWS's runtime client. Without one, a bare runtime loads the bundles. */
export function runtimeSuite(client) {
  let stack;
  let table;
  beforeAll(async () => {
    stack = await declare(() => {
      const service = new KeyService("keys", { keyFormat: { prefix: "ck_{env}_" } });
      const routes = { "GET /catalog": "catalog:read", "POST /catalog": "catalog:write" };
      new RestAuthorizer("rest", { service, apiId: "a", routes });
      new HttpAuthorizer("http", { service, apiId: "b", routes });
      new WebSocketAuthorizer("socket", { service, apiId: "c", routes: { $connect: "catalog:read" } });
    });
    table = await startEmbeddedTable();
    await createTable(table.url, stack.one("dynamodb.Table").state.name);
  });
  afterAll(() => table.close());

  it("the tests run on the Node version that is declared", () => {
    const runtimes = new Set(stack.all("lambda.Function").map(({ inputs }) => inputs.runtime));
    expect(runtimes).toEqual(new Set([`nodejs${Number.parseInt(process.versions.node, 10)}.x`]));
  });

  const running = {};
  let proxy;
  let key;

  beforeAll(async () => {
    proxy = await startProxy(table.url);
    for (const lambda of stack.all("lambda.Function"))
      running[lambda.name] = await startFunction(lambda, { tableUrl: proxy.url, client });
    const body = JSON.stringify({ name: "first", scopes: ["catalog:read"] });
    key = JSON.parse(
      judgeIntegration(await running["keys-api"].invoke(backendEvent("POST /v1/keys", ROOT_KEY, { body }))).body,
    );
  });
  afterAll(() => Promise.all([proxy, ...Object.values(running)].map((one) => one.close())));

  async function judged(name, event) {
    return judgeAuthorizer(await running[name].invoke(event), event.methodArn ?? event.routeArn);
  }

  it("the API takes the declared root key and no other, and issues keys in the declared format", async () => {
    expect(key.key).toMatch(/^ck_live_\w{49}$/);
    expect(judgeIntegration(await running["keys-api"].invoke(backendEvent("GET /v1/keys", "wrong"))).status).toBe(401);
  });

  it("upkeep migrates the table on its schedule's own event", async () => {
    const event = JSON.parse(stack.one("cloudwatch.EventTarget").inputs.input);
    expect(await running["keys-upkeep"].invoke(event)).toEqual({ result: { outcome: "done", isMigrated: true } });
    const items = await scanTable(table.url, stack.one("dynamodb.Table").state.name);
    expect(items.find(({ pk }) => pk === "SERVICE#migration").run).toContain(event.deployment);
  });

  it("the console serves its page", async () => {
    const { status, body } = judgeIntegration(await running["keys-console"].invoke(backendEvent("GET /console")));
    expect(status).toBe(200);
    expect(String(body)).toMatch(/^<!doctype html>/i);
  });

  it("each authorizer lets the key in, and keeps to its own routes", async () => {
    const allowed = { outcome: "ALLOWED", context: { key_id: key.id } };
    const denied = { outcome: "ACCESS_DENIED", context: { error_code: "insufficient_scope" } };
    expect(await judged("rest-authorizer", EVENTS.restRequest(key.key))).toMatchObject(allowed);
    expect(await judged("rest-authorizer", EVENTS.restRequest(key.key, { method: "POST" }))).toMatchObject(denied);
    expect(await judged("http-authorizer", EVENTS.httpV2(key.key))).toMatchObject(allowed);
    expect(await judged("http-authorizer", EVENTS.httpV2(key.key, { method: "POST" }))).toMatchObject(denied);
    expect(await judged("socket-authorizer", EVENTS.webSocket(key.key))).toMatchObject(allowed);
  });

  it("each usage function counts the lines of its own function's log, which the API then shows", async () => {
    const ask = async (routeKey, body) =>
      JSON.parse(judgeIntegration(await running["keys-api"].invoke(backendEvent(routeKey, ROOT_KEY, { body }))).body);
    const total = async () => (await ask("GET /v1/usage")).data.reduce((sum, { valid }) => sum + valid, 0);
    const before = await total();
    await ask("POST /v1/keys/verify", JSON.stringify({ key: key.key }));
    for (const [checker, counter] of [
      ["keys-api", "keys-usage"],
      ["rest-authorizer", "rest-check-usage"],
      ["socket-authorizer", "socket-check-usage"],
    ]) {
      await expect.poll(running[checker].log, LOG_WAIT).toContain("usage_mac");
      expect(await running[counter].invoke(logsEvent(running[checker].log().split("\n")))).toEqual({ result: null });
    }
    expect((await total()) - before).toBe(3);
  });

  it("no key is a 401 in each gateway's own form", async () => {
    expect((await judged("rest-authorizer", EVENTS.restRequest())).outcome).toBe("UNAUTHORIZED");
    expect((await judged("socket-authorizer", EVENTS.webSocket())).outcome).toBe("UNAUTHORIZED");
    expect(await running["http-authorizer"].invoke(EVENTS.httpV2())).toEqual({
      result: { errorMessage: "Unauthorized" },
    });
  });

  // Only AWS's client logs what a handler throws.
  if (client)
    it("a thrown 401 is logged in one short line, with no stack frame", async () => {
      const { invoke, log } = running["rest-authorizer"];
      await invoke(EVENTS.restRequest("wrong"));
      await expect.poll(log, LOG_WAIT).toContain("Invoke Error");
      const thrown = log()
        .split("\n")
        .filter((line) => line && !line.startsWith("{"));
      for (const line of thrown) expect(line).toMatch(/^.{0,90}Invoke Error.{0,90}$/);
      expect(log()).not.toMatch(/index\.mjs/);
    });

  it("a table fault is no 401, and is logged as the metric that the alarm watches", async () => {
    const { log } = running["rest-authorizer"];
    proxy.intercept = () => dynamoFailure(400, "AccessDeniedException");
    const { outcome } = await judged("rest-authorizer", EVENTS.restRequest(key.key));
    proxy.intercept = (_call, forward) => forward();
    expect(outcome).toBe("AUTHORIZER_CONFIGURATION_ERROR");

    await expect.poll(log, LOG_WAIT).toMatch(/^{.*AccessDeniedException.*}$/m);
    const line = JSON.parse(/^{.*AccessDeniedException.*}$/m.exec(log())[0]);
    const { namespace, metricName, dimensions } = stack.one("cloudwatch.MetricAlarm", "keys-faults").inputs;
    expect(line).toMatchObject({ ...dimensions, [metricName]: 1 });
    expect(line._aws.CloudWatchMetrics).toContainEqual({
      Namespace: namespace,
      Dimensions: [Object.keys(dimensions)],
      Metrics: [{ Name: metricName, Unit: "Count" }],
    });
    expect(log()).not.toContain(key.key);
  });
}
