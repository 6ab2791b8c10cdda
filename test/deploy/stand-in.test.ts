/** The stand-in for Pulumi's AWS plugin must do what a program declares, or else fail. */
import { describe, expect, it } from "vitest";
import { canDeploy, useCloud } from "./cloud.ts";
import * as lifecycle from "./plugin/lifecycle.ts";
import { inventory } from "./plugin/services/index.ts";

const IMPORTS = 'import * as aws from "@pulumi/aws";\n';

const TABLE = "aws:dynamodb/table:Table";
const FUNCTION = "aws:lambda/function:Function";
const tableWith = (hashKey, more) => ({
  hashKey,
  attributes: [{ name: hashKey, type: "S" }],
  billingMode: "PAY_PER_REQUEST",
  ...more,
});

describe.skipIf(!canDeploy("the stand-in's own tests"))("the stand-in", () => {
  const cloud = useCloud();

  it("creates, updates, replaces and deletes under the engine", async () => {
    const { dynamodb, logs } = cloud.aws;
    const stack = await cloud.createStack();
    async function deploy(hashKey, retentionInDays) {
      const program = `
        new aws.dynamodb.Table("table", ${JSON.stringify(tableWith(hashKey))});
        new aws.cloudwatch.LogGroup("log", { retentionInDays: ${retentionInDays} });`;
      stack.write(program, IMPORTS);
      return (await stack.run("up")).opsOf(/^aws:/);
    }

    expect(await deploy("first", 7)).toEqual({ table: "create", log: "create" });
    expect(await deploy("second", 30)).toEqual({ table: "replace", log: "update" });
    const { TableNames } = await dynamodb.ListTables();
    expect(TableNames).toEqual([expect.stringMatching(/^table-\w{7}$/)]);
    const { Table } = await dynamodb.DescribeTable({ TableName: TableNames[0] });
    expect(Table.KeySchema).toEqual([{ AttributeName: "second", KeyType: "HASH" }]);
    expect((await logs.DescribeLogGroups()).logGroups).toMatchObject([{ retentionInDays: 30 }]);
    expect(await inventory(cloud.aws)).toHaveLength(2);

    await stack.run("destroy");
    expect(await inventory(cloud.aws)).toEqual([]);
  });

  it.each([
    [
      "an input",
      'new aws.cloudwatch.LogGroup("log", { retentionInDays: 7, skipDestroy: true });',
      "input skipDestroy of aws:cloudwatch/logGroup:LogGroup",
    ],
    ["a resource type", 'new aws.s3.Bucket("bucket");', "resource type aws:s3/bucket:Bucket"],
    ["a function", "await aws.getAvailabilityZones();", "function aws:index/getAvailabilityZones:getAvailabilityZones"],
  ])("fails a deploy with %s that it doesn't know", async (_what, program, named) => {
    const stack = await cloud.createStack();
    stack.write(program, IMPORTS);
    expect(await stack.fail("up")).toContain(`The stand-in doesn't know the ${named}`);
  });

  it("fails on an unknown input inside a known one, or given to a function", async () => {
    const inputs = tableWith("pk", { name: "table", attributes: [{ name: "pk", type: "S", colour: "red" }] });
    await expect(lifecycle.create(cloud, TABLE, inputs)).rejects.toThrow(/Unknown parameter.*Colour/);
    expect(() => lifecycle.invoke(cloud, "aws:index/getRegion:getRegion", { endpoint: "a" })).toThrow("input endpoint");
  });

  it("fails on a removed input that AWS would keep", async () => {
    const before = tableWith("pk", { deletionProtectionEnabled: true });
    await expect(lifecycle.update(cloud, TABLE, tableWith("pk"), before, before)).rejects.toThrow(
      "can't unset deletionProtectionEnabled",
    );
    const set = { environment: { variables: { A: "1" } } };
    await expect(lifecycle.update(cloud, FUNCTION, { environment: {} }, set, set)).rejects.toThrow(
      "can't unset environment.variables",
    );
  });

  it("fails on code that it can't zip", async () => {
    const code = { assets: { "index.mjs": { uri: "https://example.com/index.mjs" } } };
    await expect(lifecycle.create(cloud, FUNCTION, { name: "remote", code })).rejects.toThrow(
      "takes index.mjs only as",
    );
  });

  it("updates an API's parts in place", async () => {
    const { apigateway, apigatewayv2 } = cloud.aws;
    /** Creates a resource, updates it, and gives its state. */
    async function edit(type, inputs, changes) {
      const state = await lifecycle.create(cloud, `aws:${type}`, inputs);
      return lifecycle.update(cloud, `aws:${type}`, { ...inputs, ...changes }, inputs, state);
    }

    const rest = await edit("apigateway/restApi:RestApi", { name: "before" }, { name: "after" });
    const where = { restApi: rest.id, parentId: rest.rootResourceId };
    const { id: resourceId } = await edit(
      "apigateway/resource:Resource",
      { ...where, pathPart: "a" },
      { pathPart: "b" },
    );
    const method = { restApi: rest.id, resourceId, httpMethod: "GET", authorization: "NONE" };
    await edit("apigateway/method:Method", method, { authorization: "AWS_IAM" });
    expect(await apigateway.GetRestApi({ restApiId: rest.id })).toMatchObject({ name: "after" });
    expect(await apigateway.GetResource({ restApiId: rest.id, resourceId, embed: ["methods"] })).toMatchObject({
      pathPart: "b",
      resourceMethods: { GET: { authorizationType: "AWS_IAM" } },
    });

    const http = await edit("apigatewayv2/api:Api", { name: "before", protocolType: "HTTP" }, { name: "after" });
    const [apiId, ApiId] = [http.id, http.id];
    await edit("apigatewayv2/route:Route", { apiId, routeKey: "GET /a" }, { routeKey: "GET /b" });
    await edit("apigatewayv2/stage:Stage", { apiId, name: "v1", autoDeploy: false }, { autoDeploy: true });
    expect(await apigatewayv2.GetApi({ ApiId })).toMatchObject({ Name: "after" });
    expect((await apigatewayv2.GetRoutes({ ApiId })).Items).toMatchObject([{ RouteKey: "GET /b" }]);
    expect((await apigatewayv2.GetStages({ ApiId })).Items).toMatchObject([{ AutoDeploy: true }]);
  });
});
