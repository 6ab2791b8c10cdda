/** Stands for the function that your API has already. Nothing here is Keyward's. */
import { join } from "node:path";
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { buildSync } from "esbuild";

function bundle(file: string): pulumi.asset.Archive {
  const { outputFiles } = buildSync({
    entryPoints: [join(import.meta.dirname, file)],
    bundle: true,
    platform: "node",
    format: "esm",
    // CommonJS dependencies call `require`, which an ES module doesn't have.
    banner: { js: 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);' },
    write: false,
  });
  return new pulumi.asset.AssetArchive({ "index.mjs": new pulumi.asset.StringAsset(outputFiles[0]?.text ?? "") });
}

export function declareBackend(api: aws.apigatewayv2.Api): aws.apigatewayv2.Integration {
  const role = new aws.iam.Role("backend", {
    assumeRolePolicy: aws.iam.assumeRolePolicyForPrincipal({
      Service: aws.getServicePrincipalOutput({ serviceName: "lambda" }).name,
    }),
  });
  new aws.iam.RolePolicyAttachment("backend", {
    role: role.name,
    policyArn: aws.iam.ManagedPolicy.AWSLambdaBasicExecutionRole,
  });
  const backend = new aws.lambda.Function("backend", {
    runtime: "nodejs24.x",
    handler: "index.handler",
    code: bundle("handler.ts"),
    role: role.arn,
  });
  new aws.lambda.Permission("backend", {
    action: "lambda:InvokeFunction",
    function: backend.name,
    principal: aws.getServicePrincipalOutput({ serviceName: "apigateway" }).name,
    sourceArn: pulumi.interpolate`${api.executionArn}/*/*`,
  });
  return new aws.apigatewayv2.Integration("backend", {
    apiId: api.id,
    integrationType: "AWS_PROXY",
    integrationUri: backend.invokeArn,
    payloadFormatVersion: "2.0",
  });
}
