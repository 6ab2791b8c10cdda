import { beforeAll, describe, expect, it } from "vitest";
import { ROUTES, routeKeyOf } from "../../functions/contract/route-table.ts";
import { PARTITION } from "../../functions/store/layout.ts";
import { HttpAuthorizer, KeyService, requireKeyAccess, WebSocketAuthorizer } from "../../infra/aws/index.ts";
import { declare, policyOf, variablesOf } from "./declare.ts";
import { allows, declaredPolicies, deniedCalls, deniesAny } from "./iam.ts";
import { arn } from "./mock-aws.ts";
import { tour } from "./tour.ts";

const isOnTable = ({ Action }) => Action[0].startsWith("dynamodb:") && Action[0] !== "dynamodb:Scan";
const keysOf = ({ Condition }) => Condition["ForAllValues:StringLike"]["dynamodb:LeadingKeys"];
const keyIn = (prefix) => ({ pk: { S: `${prefix}x` }, sk: { S: "-" } });

/**
 * The policy with one action, or one kind of item, taken out of one statement: each such policy, with what it lacks
 * and a guess at the requests that need it.
 */
function narrowings(policy) {
  return policy.Statement.filter(isOnTable).flatMap((statement) => {
    const withStatement = (narrowed) => {
      const isEmpty = narrowed.Action.length === 0 || keysOf(narrowed).length === 0;
      return {
        ...policy,
        Statement: policy.Statement.flatMap((one) => (one !== statement ? one : isEmpty ? [] : narrowed)),
      };
    };
    const fewerActions = statement.Action.map((action) => [
      action,
      withStatement({ ...statement, Action: statement.Action.filter((one) => one !== action) }),
      (request) => request.action === action,
    ]);
    const fewerKeys = keysOf(statement).map((key) => {
      const narrowed = structuredClone(statement);
      keysOf(narrowed).splice(keysOf(narrowed).indexOf(key), 1);
      const isSuspect = ({ action, keys }) =>
        statement.Action.includes(action) && keys.includes(key.replace("*", "id"));
      return [`${statement.Action} on ${key}`, withStatement(narrowed), isSuspect];
    });
    return [...fewerActions, ...fewerKeys];
  });
}

describe("on a tour of the service", () => {
  let toured;
  beforeAll(async () => {
    toured = await tour();
  });

  it("every management route is used", () => {
    expect([...new Set(toured.routes)].sort()).toEqual(Object.values(ROUTES).map(routeKeyOf).sort());
  });

  it("no table call is denied", async () => {
    expect(new Set(toured.calls.map(({ from }) => from))).toEqual(new Set(["api", "authorizer", "upkeep", "usage"]));
    expect(await deniedCalls(toured.calls)).toEqual([]);
  });

  it.each(["api", "authorizer", "upkeep", "usage"])(
    "the %s function needs each action and each kind of item that it is granted",
    async (from) => {
      const calls = toured.calls.filter((call) => call.from === from);
      const narrowed = narrowings((await declaredPolicies())[from]);
      const unused = [];
      for (const [lacking, policy, isSuspect] of narrowed) {
        if (!(await deniesAny(policy, calls, isSuspect))) unused.push(lacking);
      }
      expect(narrowed.length).toBeGreaterThan(5);
      expect(unused).toEqual([]);
    },
  );

  it("the authorizer would be denied each change that the management API made", async () => {
    const isChange = ({ from, operation, input }) =>
      from === "api" && /^(Put|Transact)/.test(operation) && JSON.stringify(input).includes('"Item"');
    const changes = toured.calls.filter(isChange).map((call) => ({ ...call, from: "authorizer" }));
    expect(changes.length).toBeGreaterThan(20);
    expect(await deniedCalls(changes)).toEqual(changes);
  });

  it("every read is strongly consistent, and no transaction breaks DynamoDB's rules", () => {
    for (const { operation, input } of toured.calls) {
      if (/Get|Query/.test(operation)) expect((input.RequestItems?.keyward ?? input).ConsistentRead).toBe(true);
      const items =
        input.TransactItems?.flatMap(Object.values).map(({ Key, Item = Key }) => `${Item.pk.S} ${Item.sk.S}`) ?? [];
      expect(new Set(items).size).toBe(items.length);
      expect(items.length).toBeLessThanOrEqual(100);
    }
  });
});

describe("the declared policies", () => {
  const TableName = "keyward";

  it.each([
    ["authorizer", ["USAGE#"]],
    ["usage", ["SEEN#", "HISTORY#", "TALLY#", "REFUSALS#"]],
  ])("let the %s function make no write but an update of %j", async (from, allowed) => {
    const writes = Object.values(PARTITION).flatMap((prefix) =>
      ["Put", "Update", "Delete"].flatMap((kind) => {
        const input = { TableName, [kind === "Put" ? "Item" : "Key"]: keyIn(prefix) };
        const besideUsage = { TransactItems: [{ Update: { TableName, Key: keyIn(allowed[0]) } }, { [kind]: input }] };
        return [
          { from, operation: `${kind}Item`, input, label: `${kind} ${prefix}` },
          {
            from,
            operation: "TransactWriteItems",
            input: besideUsage,
            label: `${kind} ${prefix} in a transaction`,
          },
        ];
      }),
    );
    const denied = await deniedCalls(writes);
    expect(writes.filter((write) => !denied.includes(write)).map(({ label }) => label)).toEqual(
      allowed.flatMap((prefix) => [`Update ${prefix}`, `Update ${prefix} in a transaction`]),
    );
  });

  it("let upkeep scan for items' keys alone, and never write a token or a trust", async () => {
    const scan = (...names) => ({
      operation: "Scan",
      input: {
        TableName,
        Select: "SPECIFIC_ATTRIBUTES",
        ExpressionAttributeNames: Object.fromEntries(names.map((name) => [`#${name}`, name])),
      },
    });
    const writes = ["TOKEN#", "BCRYPT#", "TRUSTS#"].flatMap((prefix) => [
      { operation: "PutItem", input: { TableName, Item: keyIn(prefix) } },
      { operation: "UpdateItem", input: { TableName, Key: keyIn(prefix) } },
    ]);
    // It adds events, for the credits of a deleted account's keys, and removes none.
    for (const operation of ["UpdateItem", "DeleteItem"])
      writes.push({ operation, input: { TableName, Key: keyIn("AUDIT#") } });
    const calls = [scan("pk", "sk"), scan("pk", "sk", "data"), ...writes].map((call) => ({ ...call, from: "upkeep" }));
    expect(await deniedCalls(calls)).toEqual(calls.slice(1));
  });

  it.each(["api", "authorizer", "console", "upkeep", "usage"])(
    "keep the %s function from scanning, managing or leaving its table",
    async (from) => {
      const calls = [
        ...["Scan", "DeleteTable", "UpdateTable", "CreateBackup", "GetItem"].map((operation) => ({
          operation,
          input: { TableName },
        })),
        { operation: "GetItem", input: { TableName: "another", Key: keyIn("TOKEN#") } },
        { operation: "GetItem", input: { TableName, Key: keyIn("OTHER#") } },
      ].map((call) => ({ ...call, from }));
      expect(await deniedCalls(calls)).toEqual(calls);
    },
  );

  describe("with a KMS key", () => {
    const kmsKeyArn = arn("kms", "key/1234abcd-12ab-34cd-56ef-1234567890ab");
    let stack;
    const policy = (name) => policyOf(stack, stack.one("lambda.Function", name));
    beforeAll(async () => {
      stack = await declare(() => {
        const service = new KeyService("keys", { kmsKeyArn });
        new HttpAuthorizer("http", { service, apiId: "a", routes: { $default: "any" } });
        new WebSocketAuthorizer("socket", { service, apiId: "b", routes: { $connect: "any" } });
        const { policy, variables } = requireKeyAccess(service);
        return { policy, variables };
      });
    });

    it.each(["keys-api", "keys-upkeep", "http-check-usage", "http-authorizer"])(
      "let %s decrypt through DynamoDB alone",
      async (name) => {
        const via = (service) => ({ "kms:ViaService": `${service}.eu-west-1.amazonaws.com` });
        const [{ Action, Resource, Condition }] = policy(name).Statement.filter((one) =>
          one.Action[0].startsWith("kms:"),
        );
        expect({ Action, Resource }).toEqual({ Action: ["kms:Decrypt"], Resource: kmsKeyArn });
        // The simulator also wants a key policy for a KMS action, so the condition is tried on another action.
        const probe = {
          Version: "2012-10-17",
          Statement: [{ Effect: "Allow", Action: "*", Resource: "*", Condition }],
        };
        expect(await allows(probe, "kms:CreateKey", "*", via("dynamodb"))).toBe(true);
        expect(await allows(probe, "kms:CreateKey", "*", via("s3"))).toBe(false);
      },
    );

    it.each(["keys-api", "keys-console", "keys-upkeep", "http-check-usage", "http-authorizer"])(
      "let %s write to its own log group and no other",
      async (name) => {
        for (const group of stack.all("cloudwatch.LogGroup")) {
          for (const action of ["logs:CreateLogStream", "logs:PutLogEvents"]) {
            expect(await allows(policy(name), action, `${group.state.arn}:log-stream:one`)).toBe(group.name === name);
          }
        }
      },
    );

    it("give the console nothing but its log", () => {
      expect(policy("keys-console").Statement.flatMap(({ Action }) => Action)).toEqual([
        "logs:CreateLogStream",
        "logs:PutLogEvents",
      ]);
    });

    it.each(["http-authorizer", "socket-authorizer"])("give a requireKey function the table access of %s", (name) => {
      const besidesLogs = policy(name).Statement.filter(({ Action }) => !Action[0].startsWith("logs:"));
      expect(JSON.parse(stack.outputs.policy).Statement).toEqual(besidesLogs);
      const { KEYWARD_TABLE } = variablesOf(stack.one("lambda.Function", name));
      expect(stack.outputs.variables).toEqual({ KEYWARD_TABLE });
    });
  });
});
