/**
 * One file for each AWS service. It exports any of these:
 *
 * `resources`, by Pulumi's type token. Each has:
 *   replacedBy  the inputs whose change replaces the resource, as it does in the real plugin
 *   updatedBy   its other inputs. One that is in neither list is refused
 *   defaults    what the real plugin sends for an input that is left out
 *   nameInput   the input that gets a made-up name if the program gives none
 *   create(cloud, inputs), which gives the `id` and any outputs. One that it leaves out is undefined in a program
 *   update(cloud, changes, state), where `changes` has the inputs that changed. It gives any outputs that did
 *   put(cloud, inputs), in place of those two, where one call does both
 *   remove(cloud, state)
 *
 * `functions`, by token, each with its `inputs` and `call(cloud, args)`.
 *
 * `list(aws)`, which names all that the service holds, to show that a destroy leaves nothing behind.
 */
import * as apigateway from "./apigateway.ts";
import * as apigatewayv2 from "./apigatewayv2.ts";
import * as cloudwatch from "./cloudwatch.ts";
import * as dynamodb from "./dynamodb.ts";
import * as events from "./events.ts";
import * as iam from "./iam.ts";
import * as lambda from "./lambda.ts";
import * as logs from "./logs.ts";
import * as sts from "./sts.ts";

const SERVICES = { apigateway, apigatewayv2, cloudwatch, dynamodb, events, iam, lambda, logs, sts };

const allOf = (kind) => Object.assign({}, ...Object.values(SERVICES).map((service) => service[kind]));

export const RESOURCES = allOf("resources");
export const FUNCTIONS = allOf("functions");

/** What exists in the AWS account, as AWS itself lists it, each as `service: name`. */
export async function inventory(aws) {
  const found = [];
  for (const [service, { list }] of Object.entries(SERVICES)) {
    for (const name of (await list?.(aws)) ?? []) found.push(`${service}: ${name}`);
  }
  return found.sort();
}
