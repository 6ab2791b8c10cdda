import { execFile } from "node:child_process";
import { promisify } from "node:util";
import * as pulumi from "@pulumi/pulumi";
import { describe, expect, it } from "vitest";
import {
  HttpAuthorizer,
  KeyService,
  RestAuthorizer,
  requireKeyAccess,
  WebSocketAuthorizer,
} from "../../infra/aws/index.ts";
import { declare } from "./declare.ts";
import { arn } from "./mock-aws.ts";

const certificateArn = arn("acm", "certificate/1234");
const GOOD = { service: { tableArn: arn("dynamodb", "table/keys") }, apiId: "a1", routes: { "GET /a": "a:read" } };

async function expectRefusal(construct, message) {
  const { resources } = await declare(() => void expect(construct).toThrow(message), { preview: true });
  expect(resources.map(({ kind }) => kind)).toEqual(["Stack"]);
}

describe("a bad argument fails the preview by name, with nothing declared", () => {
  it.each([
    [{ keyFormat: { length: 8 } }, "keyFormat.length:"],
    [{ issuers: ["http://login.example.com"] }, "issuers.0.issuer: must be an https URL"],
    [{ auditRetention: "365" }, "auditRetention: must be a whole number with a unit"],
    [
      { consoleLogin: { issuer: "https://a.example", clientId: "c" } },
      "consoleLogin.issuer: must be listed in issuers",
    ],
    [{ isuers: [] }, "isuers: is not a known field"],
    [{ throttle: { rate: 0 } }, "throttle.rate: must be at least 1"],
    [{ throttle: { brust: 5 } }, "throttle.brust: is not a known field"],
    [{ logRetentionDays: 10 }, "logRetentionDays: must be one that CloudWatch offers: 1, 3,"],
    [{ memorySize: 64 }, "memorySize: must be a whole number of megabytes"],
    [{ kmsKeyArn: arn("kms", "alias/keys") }, "kmsKeyArn: must be the ARN of a KMS key, not of an alias"],
    [{ alarmTopicArn: "on-call" }, "alarmTopicArn: must be the ARN of a standard SNS topic"],
    [{ domain: { name: "https://keys.example.com", certificateArn } }, "domain.name: must be a host name"],
    [{ domain: { name: "keys.example.com" } }, "domain.certificateArn: must be the ARN"],
    [{ domain: "keys.example.com" }, "domain:"],
    [{ domain: Promise.resolve({}) }, "domain: may hold outputs, but can't be one"],
    [{ deletionProtection: "false" }, "deletionProtection: must be true or false"],
    [{ rootKeyVersion: 0 }, "rootKeyVersion:"],
    [{ sharedWith: {} }, "sharedWith: must have accounts or an organizationId"],
    [{ sharedWith: { accounts: [210987654321] } }, "sharedWith.accounts.0: must be an AWS account id"],
    [{ sharedWith: { accounts: ["*"] } }, "sharedWith.accounts.0: must be an AWS account id"],
    [{ sharedWith: { organizationId: "o-*" } }, "sharedWith.organizationId: must be the id of an AWS organization"],
    [{ sharedWith: { organisationId: "o-a1b2c3d4e5" } }, "sharedWith.organisationId: is not a known field"],
  ])("KeyService %j", (args, message) =>
    expectRefusal(() => new KeyService("keys", args), `KeyService "keys": ${message}`),
  );

  it.each(
    [
      [RestAuthorizer, { routes: {} }, "routes: may not be empty"],
      [RestAuthorizer, { routes: undefined }, "routes: is required"],
      [RestAuthorizer, { routes: { "/a": "a:read" } }, "routes./a: must be a route such as"],
      [RestAuthorizer, { routes: { "GET /a": "a read" } }, "routes.GET /a: must be resource:action"],
      [RestAuthorizer, { routes: { $default: "a" } }, "routes.$default: is not a route of a REST API"],
      [RestAuthorizer, { corsOrigin: "https://a.example/" }, "corsOrigin: must be * or one origin"],
      [RestAuthorizer, { corsOrigin: "https://a.example' x" }, "corsOrigin: must be * or one origin"],
      [RestAuthorizer, { gatewayResponses: "no" }, "gatewayResponses: must be true or false"],
      [HttpAuthorizer, { routes: { $connect: "a" } }, "routes.$connect: is a route of a WebSocket API"],
      [HttpAuthorizer, { cacheTtl: "6m" }, "cacheTtl: may be at most 5m"],
      [HttpAuthorizer, { onLimit: "429" }, "onLimit:"],
      [HttpAuthorizer, { environment: "prod" }, "environment:"],
      [HttpAuthorizer, { reply: "simple" }, "reply: is not a known field"],
      [HttpAuthorizer, { corsOrigin: "*" }, "corsOrigin: is not a known field"],
      [HttpAuthorizer, { apiId: arn("execute-api", "a1") }, "apiId: must be the id of an API"],
      [HttpAuthorizer, { apiId: undefined }, "apiId: must be the id of an API"],
      [HttpAuthorizer, { service: "https://keys.example.com" }, "service: must be a KeyService, or its reference"],
      [HttpAuthorizer, { service: { tableArn: "keys" } }, "service.tableArn: must be the ARN of a DynamoDB table"],
      [WebSocketAuthorizer, {}, "routes.GET /a: can't be protected"],
    ].map(([Component, args, message]) => ({ Component, args, message })),
  )("$Component.name $message", ({ Component, args, message }) =>
    expectRefusal(() => new Component("shop", { ...GOOD, ...args }), `${Component.name} "shop": ${message}`),
  );

  it.each(["my keys", "a.b", "k".repeat(41), ""])("the name %j", (name) =>
    expectRefusal(() => new KeyService(name), "name: must be up to 40 letters"),
  );

  it("requireKeyAccess", () =>
    expectRefusal(() => requireKeyAccess(undefined), "requireKeyAccess: service: must be a KeyService"));

  it("even beside an output that is not yet known", () => {
    const routes = () => ({ "GET /a": pulumi.output(pulumi.unknown), "GET /b": "b read" });
    return expectRefusal(
      () => new HttpAuthorizer("shop", { ...GOOD, routes: routes() }),
      /^[^;]*routes.GET \/b: [^;]*$/,
    );
  });
});

/** In a process of its own, as a failed output ends the whole program. */
describe("what is known only from an output or a look-up fails the preview too", () => {
  it.each([
    ["cacheTtl: Promise.resolve('1h')", "cacheTtl: may be at most 5m"],
    [
      "service: { tableArn: 'arn:aws:dynamodb:eu-west-1:999999999999:table/keys' }",
      "service: is in account 999999999999",
    ],
  ])("%s", async (argument, message) => {
    const program = `
      import { HttpAuthorizer } from "keyward/aws";
      import { declare } from "./test/aws/declare.ts";
      await declare(() => void new HttpAuthorizer("shop", { ...${JSON.stringify(GOOD)}, ${argument} }), { preview: true });`;
    await expect(promisify(execFile)(process.execPath, ["--input-type=module", "-e", program])).rejects.toMatchObject({
      stderr: expect.stringContaining(`HttpAuthorizer "shop": ${message}`),
    });
  });
});
