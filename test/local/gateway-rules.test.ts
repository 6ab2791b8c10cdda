import { expect, it } from "vitest";
import { judgeAuthorizer, judgeIntegration } from "../../infra/local/gateway-rules.ts";
import { useService } from "../support/service.ts";

const service = useService();
const STAGE = "arn:aws:execute-api:us-east-1:0:api/prod";
const statement = (Effect, Resource = `${STAGE}/*`) => ({ Action: "execute-api:Invoke", Effect, Resource });
const reply = (Statement, more) => ({
  result: { principalId: "p", policyDocument: { Version: "2012-10-17", Statement }, ...more },
});
const FAULT = "AUTHORIZER_CONFIGURATION_ERROR";

it.each([
  ["an Allow", reply([statement("Allow")]), "ALLOWED"],
  ["an Allow of another route", reply([statement("Allow", `${STAGE}/GET/other`)]), "ACCESS_DENIED"],
  ["a Deny beside an Allow", reply([statement("Allow"), statement("Deny")]), "ACCESS_DENIED"],
  ["a thrown Unauthorized", { errorMessage: "Unauthorized" }, "UNAUTHORIZED"],
  ["any other error", { errorMessage: "unauthorized" }, FAULT],
  ["a returned Unauthorized", { result: { errorMessage: "Unauthorized" } }, FAULT],
  ["a simple reply", { result: { isAuthorized: true } }, FAULT],
  ["nothing", { result: null }, FAULT],
  ["an object in the context", reply([statement("Allow")], { context: { scope: { kind: "all" } } }), FAULT],
  ["a list in the context", reply([statement("Allow")], { context: { scopes: [] } }), FAULT],
  ["a resource of 513 characters", reply([statement("Allow", `${STAGE}/`.padEnd(513, "*"))]), FAULT],
])("reads %s from an authorizer as a REST API does", (_what, invocation, outcome) => {
  expect(judgeAuthorizer(invocation, `${STAGE}/GET/a/b`).outcome).toBe(outcome);
});

it("delivers numbers and booleans as strings", () => {
  expect(judgeAuthorizer(reply([statement("Allow")], { context: { n: 1, b: true } }), `${STAGE}/GET/`).context).toEqual(
    { principalId: "p", n: "1", b: "true" },
  );
});

it.each([
  { body: "x" },
  { statusCode: "200" },
  { statusCode: 200, body: {} },
  { statusCode: 200, headers: { a: "\r\nb: c" } },
  { statusCode: 200, extra: 1 },
])("refuses %j from a backend", (result) => {
  expect(judgeIntegration({ result })).toBeUndefined();
});

it("routes the sample API as a REST API does", async () => {
  const { key } = await service.makeKey({ scopes: ["catalog:write", "agents:read"] });
  const requests = [
    ["GET", "/demo/catalog/"],
    ["POST", "/demo/catalog"],
    ["DELETE", "/demo/catalog/1"],
    ["HEAD", "/demo/agents"],
    ["PUT", "/demo/agents/a/b"],
    ["GET", `/demo/agents/${"a".repeat(600)}`],
    ["GET", `/demo/agents/${"a".repeat(1600)}`],
  ];
  expect(await Promise.all(requests.map((request) => service.use(key, ...request)))).toEqual([
    200, 200, 403, 200, 403, 200, 414,
  ]);
  expect((await service.call("PUT", "/demo/catalog", { token: key })).body).toEqual({
    message: "Missing Authentication Token",
  });
  const denied = await service.call("DELETE", "/demo/catalog/1", { token: key });
  expect(denied.body).toEqual({
    error: "insufficient_scope",
    message: "The API key lacks the scope catalog:admin.",
    request_id: expect.any(String),
  });
  expect((await service.call("GET", "/demo/catalog", { token: null })).headers.get("www-authenticate")).toBe("Bearer");
});
