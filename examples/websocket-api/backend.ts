/** Stands for the function that your API has already. It answers both the handshake and each message. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";

const HANDLER = `
export async function handler({ requestContext: { authorizer: key, eventType } }) {
  // With no context, the socket was opened by a $connect route that has no authorizer.
  if (!key?.key_id) return { statusCode: 401 };
  return eventType === "CONNECT" ? { statusCode: 200 } : { statusCode: 200, body: "Hello, " + key.name };
}`;

export function declareBackend(api: aws.apigatewayv2.Api): aws.apigatewayv2.Integration {
  const role = new aws.iam.Role("chat-backend", {
    assumeRolePolicy: aws.iam.assumeRolePolicyForPrincipal({
      Service: aws.getServicePrincipalOutput({ serviceName: "lambda" }).name,
    }),
  });
  const backend = new aws.lambda.Function("chat-backend", {
    runtime: "nodejs24.x",
    handler: "index.handler",
    code: new pulumi.asset.AssetArchive({ "index.mjs": new pulumi.asset.StringAsset(HANDLER) }),
    role: role.arn,
  });
  new aws.lambda.Permission("chat-backend", {
    action: "lambda:InvokeFunction",
    function: backend.name,
    principal: aws.getServicePrincipalOutput({ serviceName: "apigateway" }).name,
    sourceArn: pulumi.interpolate`${api.executionArn}/*/*`,
  });
  return new aws.apigatewayv2.Integration("chat-backend", {
    apiId: api.id,
    integrationType: "AWS_PROXY",
    integrationMethod: "POST",
    integrationUri: backend.invokeArn,
  });
}
