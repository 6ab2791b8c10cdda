/** Authorizers in another AWS account or region. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { PARTITION } from "../../functions/store/layout.ts";
import { HttpAuthorizer, KeyService, requireKeyAccess } from "../../infra/aws/index.ts";
import { logsEvent } from "../../infra/local/subscription.ts";
import { EVENTS } from "../support/events.ts";
import { startProxy } from "../support/proxy.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { declare, policyOf, settingsOf, variablesOf } from "./declare.ts";
import { allows, allowsRequest, deniedBy } from "./iam.ts";
import { startFunction } from "./lambda.ts";
import { ACCOUNT, arn, REGION } from "./mock-aws.ts";
import { tour } from "./tour.ts";

const [NAMED, MEMBER, STRANGER] = ["210987654321", "333333333333", "999999999999"];
const ORGANIZATION = "o-a1b2c3d4e5";
const GET_ORGANIZATION = "aws:organizations/getOrganization:getOrganization";
const tableArn = arn("dynamodb", "table/keyward");
const routes = { "GET /catalog": "catalog:read" };
const EVERYTHING = { Version: "2012-10-17", Statement: [{ Effect: "Allow", Action: "*", Resource: "*" }] };
const NOTHING = { Version: "2012-10-17", Statement: [{ Effect: "Allow", Action: "logs:PutLogEvents", Resource: "*" }] };

const nameTable = ({ type, props, opts }) =>
  type.endsWith(":Table") ? { props: { ...props, name: "keyward" }, opts } : undefined;

async function deployService(args) {
  const stack = await declare(() => ({
    service: new KeyService("keys", args, { transformations: [nameTable] }).reference,
  }));
  const [declared] = stack.all("dynamodb.ResourcePolicy");
  return { stack, reference: JSON.parse(JSON.stringify(stack.outputs.service)), policy: declared?.inputs.policy };
}

const at = (accountId, region = REGION, more = {}) => ({
  lookUps: {
    "aws:index/getCallerIdentity:getCallerIdentity": { accountId },
    "aws:index/getRegion:getRegion": { region },
    ...more,
  },
});
const deployApi = (service, where, args) =>
  declare(() => void new HttpAuthorizer("shop", { service, apiId: "a1", routes, ...args }), where);

let shared;
let api;
beforeAll(async () => {
  const alarmTopicArn = arn("sns", "on-call");
  shared = await deployService({ sharedWith: { accounts: [NAMED], organizationId: ORGANIZATION }, alarmTopicArn });
  api = await deployApi(shared.reference, at(NAMED, "us-east-1"));
});

describe("on the IAM simulator, with the table's policy and the caller's", () => {
  let calls;
  beforeAll(async () => {
    ({ calls } = await tour());
  });

  const roleIn = (from, policy, tablePolicy = shared.policy) => ({
    ...policy,
    from,
    resourcePolicy: JSON.parse(tablePolicy),
    caller: {
      "aws:PrincipalAccount": from,
      "aws:PrincipalOrgID": [MEMBER, ACCOUNT].includes(from) ? ORGANIZATION : "o-9999999999",
    },
  });

  /** Every action on every kind of item, and on the table itself, that the role is allowed. */
  async function rightsOf(role) {
    const onItems = ["GetItem", "BatchGetItem", "Query", "PutItem", "UpdateItem", "DeleteItem", "ConditionCheckItem"];
    const onTable = [
      "Scan",
      "GetItem",
      "DeleteTable",
      "PutResourcePolicy",
      "CreateBackup",
      "PartiQLSelect",
      "BatchWriteItem",
    ];
    const requests = [
      ...onItems.flatMap((action) => Object.values(PARTITION).map((prefix) => [action, [`${prefix}id`]])),
      ...onTable.map((action) => [action, []]),
      ["UpdateItem", ["USAGE#id", "TOKEN#id"]],
    ];
    const rights = {};
    for (const [action, keys] of requests) {
      if (await allowsRequest(role, { action: `dynamodb:${action}`, resource: tableArn, keys })) {
        rights[action] = `${rights[action] ?? ""} ${keys.join("+").replaceAll("#id", "")}`.trim();
      }
    }
    return rights;
  }

  it.each([NAMED, MEMBER])("account %s can check keys and count use", async (account) => {
    for (const [from, name] of [
      ["authorizer", "shop-authorizer"],
      ["usage", "shop-check-usage"],
    ]) {
      const own = calls.filter((call) => call.from === from);
      expect(own.length).toBeGreaterThan(10);
      expect(await deniedBy(roleIn(account, policyOf(api, api.one("lambda.Function", name))), own)).toEqual([]);
    }
  });

  it.each([NAMED, MEMBER])(
    "even an administrator of %s can't list or change keys, or read the audit log",
    async (account) => {
      expect(await rightsOf(roleIn(account, EVERYTHING))).toEqual({
        GetItem: "TOKEN BCRYPT USAGE ACCOUNT UNCHECKED REFUSALS",
        BatchGetItem: "TALLY",
        Query: "BCRYPT",
        UpdateItem: "USAGE SEEN HISTORY TALLY REFUSALS",
      });
    },
  );

  it.each([
    ["an administrator of any other account", STRANGER, EVERYTHING],
    ["a role of a named account that its own policy doesn't allow", NAMED, NOTHING],
    ["such a role in the service's own account, though that is in the organization", ACCOUNT, NOTHING],
  ])("%s can do nothing", async (_who, account, policy) => {
    expect(await rightsOf(roleIn(account, policy))).toEqual({});
  });

  it("without usage history, or the organization, shares no more than it must", async () => {
    const { policy } = await deployService({ sharedWith: { accounts: [NAMED] }, usageHistory: false });
    expect((await rightsOf(roleIn(NAMED, EVERYTHING, policy))).UpdateItem).toBe("USAGE");
    expect(await rightsOf(roleIn(MEMBER, EVERYTHING, policy))).toEqual({});
  });

  it("the documented key policy lets a named account decrypt, through DynamoDB alone", async () => {
    const kmsKeyArn = arn("kms", "key/1234abcd-12ab-34cd-56ef-1234567890ab");
    const stack = await deployApi({ ...shared.reference, kmsKeyArn }, at(NAMED));
    const resourcePolicy = {
      Version: "2012-10-17",
      Statement: samplesOf("docs/sharing.md", "json").map((text) => JSON.parse(text)),
    };
    const role = { ...policyOf(stack, stack.one("lambda.Function", "shop-authorizer")), from: NAMED, resourcePolicy };
    const via = (name) =>
      allows(role, "kms:Decrypt", kmsKeyArn, { "kms:ViaService": `${name}.${REGION}.amazonaws.com` });
    expect([await via("dynamodb"), await via("s3")]).toEqual([true, false]);
  });
});

it("declares no policy unless told, and fits the most accounts into DynamoDB's 20 KB", async () => {
  expect((await deployService({})).policy).toBeUndefined();
  const accounts = Array.from({ length: 100 }, (_, index) => String(100_000_000_000 + index));
  const { policy } = await deployService({ sharedWith: { accounts, organizationId: ORGANIZATION } });
  // A real table's name is longer, and stands in each of the 8 statements.
  expect(policy.length + 8 * 255).toBeLessThan(20_000);
});

it("the policy isn't retained with the table, which would keep it shared for good", () => {
  const retained = ["Table", "ResourcePolicy"].map((kind) => shared.stack.one(`dynamodb.${kind}`).retainOnDelete);
  expect(retained).toEqual([true, false]);
});

describe("the declared functions of another account and region", () => {
  const local = useService();
  const started = [];
  afterAll(() => Promise.all(started.map((one) => one.close())));

  it("call the table by its ARN and in its region, see a revoke at once, and keep usage history", async () => {
    const proxy = await startProxy(local.tableUrl);
    started.push(proxy);
    // The embedded table knows only names. The reply to a batch then has the name too, as DynamoDB's may.
    proxy.intercept = (call, forward) => {
      const body = Buffer.from(String(call.body).replaceAll(tableArn, "keyward"));
      Object.assign(call, { sent: String(call.body), body });
      return forward();
    };
    const start = (name) =>
      startFunction(api.one("lambda.Function", name), { tableUrl: proxy.url, region: "us-east-1" });
    const [authorizer, usage] = [await start("shop-authorizer"), await start("shop-check-usage")];
    started.push(authorizer, usage);

    const { id, key } = await local.makeKey({ quota: { limit: 9, period: "total" } });
    const check = async () => (await authorizer.invoke(EVENTS.httpV2(key))).result;
    expect((await check()).context.key_id).toBe(id);
    await local.root.keys.revoke(id);
    expect(await check()).toEqual({ errorMessage: "Unauthorized" });

    await expect.poll(() => authorizer.log().match(/usage_mac/g)).toHaveLength(2);
    const lines = authorizer.log().trim().split("\n");
    for (const delivery of [lines, lines]) expect(await usage.invoke(logsEvent(delivery))).toEqual({ result: null });
    expect(await local.root.usage.byKey()).toMatchObject({ data: [{ key_id: id, valid: 1, refused: { revoked: 1 } }] });
    expect(JSON.parse(lines[0]).table).toBe("keyward");
    for (const { sent, headers } of proxy.calls) {
      expect([sent.includes(tableArn), sent.includes('"keyward"')]).toEqual([true, false]);
      expect(headers.authorization).toContain(`/${REGION}/dynamodb/`);
    }
  });

  it("are invoked by their own account's gateway, and notify no topic that they can't reach", async () => {
    expect(api.one("lambda.Permission", "shop-authorizer").inputs.sourceArn).toContain(`:us-east-1:${NAMED}:a1/`);
    expect(api.all("cloudwatch.MetricAlarm").map(({ inputs }) => inputs.alarmActions)).toEqual([[], [], []]);

    const alarmTopicArn = `arn:aws:sns:us-east-1:${NAMED}:their-own`;
    const alarms = (await deployApi(shared.reference, at(NAMED, "us-east-1"), { alarmTopicArn })).all(
      "cloudwatch.MetricAlarm",
    );
    expect(alarms.map(({ inputs }) => inputs.alarmActions)).toEqual(Array(4).fill([alarmTopicArn]));
    expect(alarms.find(({ inputs }) => inputs.metricName === "Faults").inputs.dimensions).toEqual({ table: "keyward" });
  });
});

describe("the preview", () => {
  const tableOf = (stack) => variablesOf(stack.one("lambda.Function", "shop-authorizer")).KEYWARD_TABLE;

  it.each([
    ["another region of the service's own account", { tableArn }, at(ACCOUNT, "us-east-1")],
    ["a member of the organization", null, at(MEMBER, REGION, { [GET_ORGANIZATION]: { id: ORGANIZATION } })],
    [
      "an account that may not ask for its organization",
      null,
      at(MEMBER, REGION, { [GET_ORGANIZATION]: new Error("AccessDenied") }),
    ],
  ])("passes for %s", async (_what, service, where) => {
    expect(tableOf(await deployApi(service ?? shared.reference, where))).toBe(tableArn);
  });

  it("passes for a named account in the same program, which comes after the policy, and for requireKeyAccess", async () => {
    const stack = await declare(() => {
      const service = new KeyService("keys", { sharedWith: { accounts: [NAMED] } }, { transformations: [nameTable] });
      const provider = new aws.Provider("theirs", { allowedAccountIds: [NAMED] });
      new HttpAuthorizer("shop", { service, apiId: "a1", routes }, { provider });
      return requireKeyAccess(service, { provider }).variables;
    });
    expect([tableOf(stack), stack.outputs.KEYWARD_TABLE]).toEqual([tableArn, tableArn]);
    expect(stack.before(stack.one("lambda.Function", "shop-authorizer"))).toContain(
      stack.one("dynamodb.ResourcePolicy"),
    );
  });

  const reference = (sharedWith) => JSON.stringify({ tableArn, sharedWith });
  it.each([
    [
      reference(),
      "{}",
      `isn't shared with account ${STRANGER}. Add sharedWith: { accounts: ["${STRANGER}"] } to its KeyService`,
    ],
    [
      reference({ organizationId: ORGANIZATION }),
      '{ id: "o-9999999999" }',
      `nor is that in the organization ${ORGANIZATION}`,
    ],
    [
      reference({ organizationId: ORGANIZATION }),
      `new Error("reading Organizations Organization: couldn't find resource")`,
      "nor is that in the",
    ],
    [
      `new KeyService("keys", { sharedWith: { accounts: ["${NAMED}"] } })`,
      "{}",
      `Add "${STRANGER}" to sharedWith.accounts`,
    ],
  ])("fails for an account that isn't named in %s, and says what to add", async (service, organization, message) => {
    // In a process of its own, as a failed output ends the whole program.
    const program = `
      import * as aws from "@pulumi/aws";
      import { HttpAuthorizer, KeyService } from "keyward/aws";
      import { declare } from "./test/aws/declare.ts";
      await declare(() => {
        const provider = new aws.Provider("theirs", { allowedAccountIds: ["${STRANGER}"] });
        new HttpAuthorizer("shop", { service: ${service}, apiId: "a", routes: { $default: "a" } }, { provider });
      }, { preview: true, lookUps: { "${GET_ORGANIZATION}": ${organization} } });`;
    await expect(promisify(execFile)(process.execPath, ["--input-type=module", "-e", program])).rejects.toMatchObject({
      stderr: expect.stringContaining(message),
    });
  });
});

it.each([(text) => text, pulumi.secret])("ships only the hashes of a proxy's secrets", async (wrap) => {
  const secret = "only-the-cdn-knows-this";
  const stack = await declare(() => {
    const trustedProxy = { header: "CF-Connecting-IP", secretHeader: "x-secret", secrets: [wrap(secret)] };
    new HttpAuthorizer("shop", { service: { tableArn }, apiId: "a1", routes, trustedProxy });
  });
  expect(settingsOf(stack.one("lambda.Function")).trustedProxy.secretHashes).toEqual([
    expect.stringMatching(/^[0-9a-f]{64}$/),
  ]);
  expect(JSON.stringify(stack.resources)).not.toContain(secret);
});
