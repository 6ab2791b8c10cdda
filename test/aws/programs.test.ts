/** The examples, the repository's stack and the samples in the docs, under Pulumi's mocks. See test/deploy too. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { LOCAL_TABLE } from "../../infra/local/server.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { EVENTS } from "../support/events.ts";
import { samplesOfGuides } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { declare, settingsOf } from "./declare.ts";
import { backendEvent, startFunction } from "./lambda.ts";

const read = (path) => readFileSync(join(CHECKOUT, path), "utf8");
const run = (path, options) => declare(() => import(join(CHECKOUT, path)), options);

const local = useService();
const started = [];
afterAll(() => Promise.all(started.map((one) => one.close())));

/** One of a stack's functions, on the local service's table. */
async function start(stack, name) {
  const lambda = structuredClone(stack.one("lambda.Function", name));
  if (lambda.inputs.environment) lambda.inputs.environment.variables.KEYWARD_TABLE = LOCAL_TABLE;
  const running = await startFunction(lambda, { tableUrl: local.tableUrl });
  started.push(running);
  return async (event) => (await running.invoke(event)).result;
}

describe("the HTTP example", () => {
  let stack;
  beforeAll(async () => {
    stack = await run("examples/http-api/index.ts");
  });

  it("puts the authorizer on each of its routes", () => {
    const apiId = stack.one("apigatewayv2.Api", "catalog").id;
    const routes = stack.all("apigatewayv2.Route").filter(({ inputs }) => inputs.apiId === apiId);
    expect(routes.map(({ inputs }) => inputs.routeKey).sort()).toEqual(["DELETE /catalog/{id}", "GET /catalog"]);
    const authorizerId = stack.one("apigatewayv2.Authorizer").id;
    for (const { inputs } of routes) expect(inputs).toMatchObject({ authorizationType: "CUSTOM", authorizerId });
  });

  it("answers a key, then 429 past its limit, and 401 without the authorizer", async () => {
    const [authorize, backend] = [await start(stack, "catalog-authorizer"), await start(stack, "backend")];
    const { key } = await local.makeKey({ rate_limit: { limit: 1, window: "1h" } });
    const request = async () => {
      const { context } = await authorize(EVENTS.httpV2(key));
      return backend(backendEvent("GET /catalog", key, { authorizer: { lambda: context } }));
    };
    expect(await request()).toMatchObject({ statusCode: 200, body: '{"account":"root"}' });
    expect(await request()).toMatchObject({ statusCode: 429, headers: { "retry-after": expect.any(String) } });
    expect(await backend(backendEvent("GET /catalog", key))).toMatchObject({ statusCode: 401 });
  });
});

describe("the REST example, on the outputs of the repository's stack", () => {
  let service;
  let stack;
  beforeAll(async () => {
    const config = { keyFormat: '{"prefix":"ck_"}', auditRetention: "30d", deletionProtection: "false" };
    service = await run("infra/index.ts", { config });
    stack = await run("examples/rest-api/index.ts", {
      config: { serviceStack: "keys" },
      stackOutputs: { keys: service.outputs },
    });
  });

  it("finds a service that was set up from config", () => {
    expect(service.secretOutputs).toEqual(["rootKey"]);
    expect(settingsOf(service.one("lambda.Function", "keyward-api")).auditRetention).toBe("30d");
    expect(service.one("dynamodb.Table").inputs.deletionProtectionEnabled).toBe(false);
    const authorizer = stack.one("lambda.Function", "catalog-authorizer");
    expect(authorizer.inputs.environment.variables.KEYWARD_TABLE).toBe(service.one("dynamodb.Table").state.name);
    expect(settingsOf(authorizer).keyFormat.prefix).toBe("ck_");
  });

  it("deploys a regional API to a stage, after its protected method and its gateway responses", () => {
    const [deployment, method] = [stack.one("apigateway.Deployment"), stack.one("apigateway.Method")];
    expect(stack.one("apigateway.RestApi").inputs.endpointConfiguration.types).toBe("REGIONAL");
    expect(method.inputs).toMatchObject({
      authorization: "CUSTOM",
      authorizerId: stack.one("apigateway.Authorizer").id,
    });
    expect(stack.before(deployment)).toEqual(
      expect.arrayContaining([method, stack.one("apigateway.Integration"), ...stack.all("apigateway.Response")]),
    );
    expect(stack.one("apigateway.Stage").inputs.deployment).toBe(deployment.id);
  });

  it("has a backend that answers 401 without the authorizer", async () => {
    const backend = await start(stack, "backend");
    expect(await backend({ requestContext: {} })).toMatchObject({ statusCode: 401 });
  });
});

describe("the docs", () => {
  const examples = ["http-api/index.ts", "http-api/handler.ts", "rest-api/index.ts", "websocket-api/index.ts"].map(
    (file) => read(`examples/${file}`),
  );
  // The other guides' samples, which need no AWS, are run by the tests of their own subjects.
  const samples = samplesOfGuides("ts")
    .filter((source) => !source.startsWith("import") || /keyward\/(?:aws|middy)/.test(source))
    .map((source, index) => [`sample-${index}`, source]);

  it.each(samples.filter(([, source]) => !source.includes("keyward/aws")))("%s is part of an example", (_, source) => {
    expect(examples.some((example) => example.includes(source))).toBe(true);
  });

  it.each(samples.filter(([, source]) => source.includes("keyward/aws")))("%s runs", async (name, source) => {
    // Inside the package, so that a sample finds it by name.
    mkdirSync(join(CHECKOUT, "dist/samples"), { recursive: true });
    writeFileSync(join(CHECKOUT, `dist/samples/${name}.mjs`), source);
    const config = { originSecret: "only-the-cdn-knows-this" };
    expect((await run(`dist/samples/${name}.mjs`, { config })).all("KeyService")).toHaveLength(1);
  });

  it("point each unconfirmed row at a step of doctor", () => {
    const steps = [...read("docs/guides/monitor.md").matchAll(/^\| `([a-z ]+)` \|/gm)].map(([, step]) => step);
    for (const row of read("docs/contributing/aws-behaviour.md").match(/^\|.*_unconfirmed_.*/gm)) {
      expect([...steps, "create"], row).toContain(/octor's `([a-z ]+)` step/.exec(row)?.[1]);
    }
  });

  it("name only tests that exist", () => {
    const named = read("docs/contributing/aws-behaviour.md").match(/(?<=`)[\w/.-]+\.test\.ts/g);
    expect(named.filter((file) => !existsSync(join(CHECKOUT, "test", file)))).toEqual([]);
  });
});
