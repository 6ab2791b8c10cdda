import * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";

/**
 * The name by which IAM knows an AWS service. It depends on the partition: in China, `logs.amazonaws.com` is
 * `logs.amazonaws.com.cn`. So it is asked of the provider that deploys `parent`.
 */
export function servicePrincipal(
  serviceName: "apigateway" | "events" | "lambda" | "logs",
  parent: pulumi.Resource,
): pulumi.Output<string> {
  return aws.getServicePrincipalOutput({ serviceName }, { parent }).name;
}
