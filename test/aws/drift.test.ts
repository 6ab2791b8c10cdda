/** What the components declare is what the local server runs, and so what the rest of the suite has tested. */
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { KeyService, RestAuthorizer } from "../../infra/aws/index.ts";
import { bundlePath } from "../../infra/blueprint.ts";
import { resolveConfig, SAMPLE_ROUTES } from "../../infra/local/config.ts";
import { answerAsHttpApi } from "../../infra/local/http-api.ts";
import { LOCAL_TABLE } from "../../infra/local/server.ts";
import { startProxy } from "../support/proxy.ts";
import { startService, useService } from "../support/service.ts";
import { declare, settingsOf } from "./declare.ts";
import { tableTransport } from "./lambda.ts";

const issuer = "https://login.example.com";
const CUSTOM = {
  service: {
    keyFormat: { prefix: "ck-", length: 32 },
    scopeCatalog: { "catalog:read": "Read" },
    plans: { solo: 1 },
    issuers: [issuer],
    consoleLogin: { issuer, clientId: "console" },
    auditRetention: "30d",
  },
  authorizer: { environment: "test", onLimit: "forward", cacheTtl: "30s" },
};

function deploy({ service, authorizer } = {}) {
  return declare(() => {
    const keys = new KeyService("keys", service);
    new RestAuthorizer("keys", { service: keys, apiId: "local", routes: SAMPLE_ROUTES, ...authorizer });
  });
}

const local = useService();
let stack;
beforeAll(async () => {
  stack = await deploy();
});

function callTable(operation, input) {
  return tableTransport(local.tableUrl)(operation, { TableName: LOCAL_TABLE, ...input }, 30_000);
}

it("the table has the local one's keys and billing", async () => {
  const { Table } = await callTable("DescribeTable");
  const { hashKey, rangeKey, attributes, billingMode } = stack.one("dynamodb.Table").inputs;
  expect(Table.KeySchema).toEqual([
    { AttributeName: hashKey, KeyType: "HASH" },
    { AttributeName: rangeKey, KeyType: "RANGE" },
  ]);
  expect(Table.AttributeDefinitions).toEqual(
    attributes.map(({ name, type }) => ({ AttributeName: name, AttributeType: type })),
  );
  expect(Table.BillingModeSummary.BillingMode).toBe(billingMode);
  expect([Table.GlobalSecondaryIndexes, Table.LocalSecondaryIndexes]).toEqual([undefined, undefined]);
});

it("the table expires items by the attribute that the functions write, in seconds", async () => {
  await local.makeKey();
  const { Items } = await callTable("Scan");
  const event = Items.find(({ pk }) => pk.startsWith("AUDIT#"));
  const seconds = event[stack.one("dynamodb.Table").inputs.ttl.attributeName];
  expect((seconds - Date.now() / 1000) / 86_400).toBeCloseTo(365, 0);
});

it("each route goes to the function that the local gateway sends it to", async () => {
  const reached = (name) => ({
    invoke: async ({ routeKey }) => ({ result: { statusCode: 200, body: `${routeKey} > keys-${name}` } }),
  });
  for (const { inputs } of stack.all("apigatewayv2.Route")) {
    const integration = stack.all("apigatewayv2.Integration").find(({ id }) => inputs.target === `integrations/${id}`);
    const lambda = stack
      .all("lambda.Function")
      .find(({ state }) => state.invokeArn === integration.inputs.integrationUri);
    const [method, template = "/elsewhere"] = inputs.routeKey.split(" ");
    const request = { method, path: template.replace(/{.*?}/g, "x"), query: "", headers: [], body: Buffer.alloc(0) };
    const { body } = await answerAsHttpApi(request, { api: reached("api"), console: reached("console") });
    expect(String(body)).toBe(`${inputs.routeKey} > ${lambda.name}`);
  }
});

it("the routes are those that the running service documents, the console's and a catch-all", async () => {
  const { paths } = (await local.call("GET", "/openapi.json")).body;
  const documented = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((one) => `${one.toUpperCase()} ${path}`),
  );
  const declared = stack.all("apigatewayv2.Route").map(({ inputs }) => inputs.routeKey);
  expect(declared.sort()).toEqual([...documented, "GET /console", "GET /console/{proxy+}", "$default"].sort());
});

it.each(["api", "console", "authorizer", "upkeep", "usage"])(
  "the %s archive is the local server's bundle and its settings",
  (name) => {
    const { code, handler } = stack.one("lambda.Function", `keys-${name}`).inputs;
    expect(handler).toBe("index.handler");
    expect(Object.keys(code.assets).sort()).toEqual(["index.mjs", "settings.json"]);
    expect(readFileSync(code.assets["index.mjs"].path).equals(readFileSync(bundlePath(name)))).toBe(true);
  },
);

it.each([
  ["default", {}],
  ["custom", CUSTOM],
])("%s settings reach each function as they do locally", async (_, given) => {
  const declared = await deploy(given);
  const { service, authorizer } = resolveConfig({ ...given.service, ...given.authorizer, routes: SAMPLE_ROUTES });
  expect(settingsOf(declared.one("lambda.Function", "keys-api"))).toEqual(service);
  expect(settingsOf(declared.one("lambda.Function", "keys-console"))).toEqual(service);
  expect(settingsOf(declared.one("lambda.Function", "keys-authorizer"))).toEqual(authorizer);
});

describe("a REST API's gateway response says what the local gateway does", () => {
  function expectSame(responseType, answer) {
    const { inputs } = stack.all("apigateway.Response").find((one) => one.inputs.responseType === responseType);
    const { request_id, error, message } = answer.body;
    const context = { requestId: request_id, "authorizer.error_code": error, "authorizer.error_message": message };
    expect(inputs.statusCode).toBe(String(answer.status));
    expect(
      inputs.responseTemplates["application/json"].replace(/\$context\.([\w.]+)/g, (_, name) => context[name]),
    ).toBe(answer.text);
    const challenge = answer.headers.get("www-authenticate");
    expect(inputs.responseParameters["gatewayresponse.header.WWW-Authenticate"]).toBe(
      challenge ? `'${challenge}'` : undefined,
    );
  }

  it("for a bad key", async () =>
    expectSame("UNAUTHORIZED", await local.call("GET", "/demo/catalog", { token: "bad" })));

  it("for a key that lacks the scope", async () => {
    expectSame("ACCESS_DENIED", await local.call("POST", "/demo/catalog", { token: (await local.makeKey()).key }));
  });

  it("when the table is down", async () => {
    const proxy = await startProxy(local.tableUrl);
    const cutOff = await startService({ dynamodb: proxy.url });
    await proxy.close();
    const answer = await cutOff.call("GET", "/demo/catalog");
    await cutOff.close();
    expect(answer.status).toBe(503);
    expectSame("AUTHORIZER_CONFIGURATION_ERROR", answer);
    expectSame("AUTHORIZER_FAILURE", answer);
  });
});
