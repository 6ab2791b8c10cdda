/** Stands for the function that your API has already. It uses no library, and reads the authorizer's context itself. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";

const HANDLER = `
export async function handler({ requestContext }) {
  const key = requestContext.authorizer;
  // With no context, the request came by a method that has no authorizer.
  if (!key?.key_id) return { statusCode: 401, body: "" };
  return { statusCode: 200, body: JSON.stringify({ account: key.account_id }) };
}`;

export function declareBackend(api: aws.apigateway.RestApi, method: aws.apigateway.Method): aws.apigateway.Integration {
  const role = new aws.iam.Role("backend", {
    assumeRolePolicy: aws.iam.assumeRolePolicyForPrincipal({
      Service: aws.getServicePrincipalOutput({ serviceName: "lambda" }).name,
    }),
  });
  const backend = new aws.lambda.Function("backend", {
    runtime: "nodejs24.x",
    handler: "index.handler",
    code: new pulumi.asset.AssetArchive({ "index.mjs": new pulumi.asset.StringAsset(HANDLER) }),
    role: role.arn,
  });
  new aws.lambda.Permission("backend", {
    action: "lambda:InvokeFunction",
    function: backend.name,
    principal: aws.getServicePrincipalOutput({ serviceName: "apigateway" }).name,
    sourceArn: pulumi.interpolate`${api.executionArn}/*/*`,
  });
  return new aws.apigateway.Integration("backend", {
    restApi: api.id,
    resourceId: method.resourceId,
    httpMethod: method.httpMethod,
    type: "AWS_PROXY",
    integrationHttpMethod: "POST",
    uri: backend.invokeArn,
  });
}
