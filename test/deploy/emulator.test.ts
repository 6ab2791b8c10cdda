/** What the other tests take for granted of the emulator. If any of this lapsed, they would pass and prove less. */
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { PARTITION } from "../../functions/store/layout.ts";
import { policyOf, tableStatements } from "../../infra/aws/policies.ts";
import { canDeploy, useCloud } from "./cloud.ts";

/** The addresses on which a process listens, in the hexadecimal of Linux's tables of sockets. */
function listeningAddresses(pid) {
  const LISTENING = "0A";
  const own = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
  return ["tcp", "tcp6"]
    .flatMap((table) => readFileSync(`/proc/${pid}/net/${table}`, "utf8").split("\n"))
    .map((row) => row.trim().split(/\s+/))
    .filter((columns) => columns[3] === LISTENING && own.includes(`socket:[${columns[9]}]`))
    .map(([, local]) => local.split(":")[0]);
}

describe.skipIf(!canDeploy("the emulator's own tests"))("the emulator", () => {
  const cloud = useCloud();
  const TableName = "keys";
  const keyOf = (kind) => ({ pk: { S: `${PARTITION[kind]}1` } });
  /** The credentials of a role with an authorizer's policy. */
  let credentials;

  beforeAll(async () => {
    const { dynamodb, iam, sts } = cloud.aws;
    const { TableDescription: table } = await dynamodb.CreateTable({
      TableName,
      BillingMode: "PAY_PER_REQUEST",
      KeySchema: [{ AttributeName: "pk", KeyType: "HASH" }],
      AttributeDefinitions: [{ AttributeName: "pk", AttributeType: "S" }],
    });
    const trust = { Effect: "Allow", Action: "sts:AssumeRole", Principal: { AWS: cloud.accountId } };
    const { Role } = await iam.CreateRole({ RoleName: "authorizer", AssumeRolePolicyDocument: policyOf([trust]) });
    const PolicyDocument = policyOf(tableStatements("authorizer", { tableArn: table.TableArn }));
    await iam.PutRolePolicy({ RoleName: Role.RoleName, PolicyName: "table", PolicyDocument });
    ({ Credentials: credentials } = await sts.AssumeRole({ RoleArn: Role.Arn, RoleSessionName: "test" }));
  });

  it.skipIf(process.platform !== "linux")("listens on one port of 127.0.0.1, and nowhere else", () => {
    expect(listeningAddresses(cloud.pid)).toEqual(["0100007F"]);
  });

  it("holds a role to the actions and the items that its policy names", async () => {
    const { dynamodb } = cloud.clientFor(credentials);
    await dynamodb.GetItem({ TableName, Key: keyOf("token") });
    await expect(dynamodb.GetItem({ TableName, Key: keyOf("audit") })).rejects.toThrow("AccessDenied");
    await expect(dynamodb.PutItem({ TableName, Item: keyOf("token") })).rejects.toThrow("AccessDenied");
  });

  it("refuses a call that is signed with the wrong secret", async () => {
    const { dynamodb } = cloud.clientFor({ ...credentials, SecretAccessKey: "wrong" });
    await expect(dynamodb.GetItem({ TableName, Key: keyOf("token") })).rejects.toThrow(/signature/i);
  });

  it("gives a function none of the test's variables", async () => {
    const { iam, lambda } = cloud.aws;
    const trust = { Effect: "Allow", Action: "sts:AssumeRole", Principal: { Service: "lambda.amazonaws.com" } };
    const { Role } = await iam.CreateRole({ RoleName: "function", AssumeRolePolicyDocument: policyOf([trust]) });
    await lambda.CreateFunction({
      FunctionName: "variables",
      Role: Role.Arn,
      Runtime: "nodejs24.x",
      Handler: "index.handler",
      Timeout: 60,
      Code: { ZipFile: { $zip: { "index.mjs": "export const handler = async () => ({ ...process.env });" } } },
    });
    const variables = JSON.parse((await lambda.Invoke({ FunctionName: "variables" })).Payload);
    expect(variables).toMatchObject({ AWS_ENDPOINT_URL: cloud.url, AWS_SESSION_TOKEN: expect.any(String) });
    expect(Object.keys(variables).filter((name) => /^(?:KEYWARD|VITEST)/.test(name))).toEqual([]);
  });
});
