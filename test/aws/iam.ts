/** Judges recorded DynamoDB calls against the IAM policies that the components declare. */
import { runSimulation } from "@cloud-copilot/iam-simulate";
import { KeyService, RestAuthorizer } from "../../infra/aws/index.ts";
import { declare, policyOf } from "./declare.ts";
import { requestsOf } from "./iam-requests.ts";
import { ACCOUNT } from "./mock-aws.ts";

let declared;

/** The policies of the functions that use the table, for a table with the local server's name. */
export function declaredPolicies() {
  const nameTable = ({ type, props, opts }) =>
    type.endsWith(":Table") ? { props: { ...props, name: "keyward" }, opts } : undefined;
  declared ??= declare(() => {
    const service = new KeyService("keys", {}, { transformations: [nameTable] });
    new RestAuthorizer("keys", { service, apiId: "api", routes: { "GET /": "any" } });
  }).then((stack) => ({
    api: policyOf(stack, stack.one("lambda.Function", "keys-api")),
    upkeep: policyOf(stack, stack.one("lambda.Function", "keys-upkeep")),
    usage: policyOf(stack, stack.one("lambda.Function", "keys-usage")),
    authorizer: policyOf(stack, stack.one("lambda.Function", "keys-authorizer")),
  }));
  return declared;
}

/** `policy` is the role's own. With `from`, the role is in that account, and the table's policy counts too. */
export async function allows({ from = ACCOUNT, resourcePolicy, ...policy }, action, resource, contextVariables = {}) {
  const principal = `arn:aws:iam::${from}:role/function`;
  const simulation = {
    request: { principal, action, resource: { resource, accountId: ACCOUNT }, contextVariables },
    identityPolicies: [{ name: "declared", policy }],
    resourcePolicy,
    serviceControlPolicies: [],
    resourceControlPolicies: [],
  };
  const outcome = await runSimulation(simulation, {});
  if (outcome.resultType === "error") throw new Error(`The simulator refused: ${JSON.stringify(outcome.errors)}`);
  return outcome.overallResult === "Allowed";
}

export const allowsRequest = ({ caller, ...policy }, { action, resource, keys, context }) =>
  allows(policy, action, resource, { ...caller, ...context, ...(keys.length && { "dynamodb:LeadingKeys": keys }) });

/** Whether a policy denies any of the calls. It stops at the first, and starts with the requests that `isSuspect` picks. */
export async function deniesAny(policy, calls, isSuspect) {
  const requests = [...new Map(calls.flatMap(requestsOf).map((one) => [JSON.stringify(one), one])).values()];
  for (const request of requests.toSorted((a, b) => isSuspect(b) - isSuspect(a))) {
    if (!(await allowsRequest(policy, request))) return true;
  }
  return false;
}

/** Those of the calls that a policy denies. */
export async function deniedBy(policy, calls) {
  const verdicts = new Map();
  const isAllowed = (request) => {
    const id = JSON.stringify(request);
    if (!verdicts.has(id)) verdicts.set(id, allowsRequest(policy, request));
    return verdicts.get(id);
  };
  const denied = [];
  for (const call of calls) {
    if ((await Promise.all(requestsOf(call).map(isAllowed))).includes(false)) denied.push(call);
  }
  return denied;
}

/** Of `[{ from: A_FUNCTION, operation, input }]`, those that AWS would deny. Any other caller has no access. */
export async function deniedCalls(calls) {
  const policies = await declaredPolicies();
  const allowed = new Set();
  for (const [from, policy] of Object.entries(policies)) {
    const own = calls.filter((call) => call.from === from);
    const denied = new Set(await deniedBy(policy, own));
    for (const call of own) if (!denied.has(call)) allowed.add(call);
  }
  return calls.filter((call) => !allowed.has(call));
}
