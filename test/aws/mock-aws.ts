/** What AWS would add to each resource's inputs, and answer to each look-up. */
import { createHash } from "node:crypto";

export const ACCOUNT = "123456789012";
export const REGION = "eu-west-1";

export const arn = (service, resource) => `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;

export const LOOK_UPS = {
  "aws:index/getCallerIdentity:getCallerIdentity": { accountId: ACCOUNT },
  "aws:index/getRegion:getRegion": { region: REGION },
  "aws:index/getServicePrincipal:getServicePrincipal": ({ serviceName }) => ({ name: `${serviceName}.amazonaws.com` }),
};

/** An answer may be a function of the look-up's arguments. */
export function lookUp(token, inputs, answers = {}) {
  const answer = { ...LOOK_UPS, ...answers }[token];
  return typeof answer === "function" ? answer(inputs) : answer;
}

const endpointOf = (id) => `https://${id}.execute-api.${REGION}.amazonaws.com`;

/** As Lambda writes a time. */
const LAST_MODIFIED = new Date().toISOString().replace("Z", "+0000");

const COMPUTED = {
  "dynamodb.Table": ({ name }) => ({ arn: arn("dynamodb", `table/${name}`) }),
  "cloudwatch.LogGroup": ({ name }) => ({ arn: arn("logs", `log-group:${name}`) }),
  "iam.Role": ({ name }, id) => ({ arn: `arn:aws:iam::${ACCOUNT}:role/${name}`, uniqueId: `AROA${id}` }),
  "cloudwatch.EventRule": ({ name }) => ({ arn: arn("events", `rule/${name}`) }),
  "lambda.Function": ({ name }) => {
    const own = arn("lambda", `function:${name}`);
    const invokeArn = `arn:aws:apigateway:${REGION}:lambda:path/2015-03-31/functions/${own}/invocations`;
    return { arn: own, invokeArn, lastModified: LAST_MODIFIED };
  },
  "apigatewayv2.Api": (_, id) => ({ apiEndpoint: endpointOf(id), executionArn: arn("execute-api", id) }),
  "apigatewayv2.DomainName": ({ domainNameConfiguration }, id) => ({
    domainNameConfiguration: { ...domainNameConfiguration, targetDomainName: `d-${id}.example`, hostedZoneId: "ZAWS" },
  }),
  "apigateway.RestApi": (_, id) => ({ rootResourceId: "root", executionArn: arn("execute-api", id) }),
  "apigateway.Resource": ({ pathPart }) => ({ path: `/${pathPart}` }),
  "apigateway.Stage": ({ restApi, stageName }) => ({ invokeUrl: `${endpointOf(restApi)}/${stageName}` }),
};

/** `aws:dynamodb/table:Table` as `dynamodb.Table`, and any other type by its last word. */
export function kindOf(type) {
  const [, service, kind] = /^aws:(\w+)\/\w+:(\w+)$/.exec(type) ?? [];
  return kind ? `${service}.${kind}` : type.split(":").at(-1);
}

export function awsResource(type, logicalName, inputs) {
  const id = createHash("sha256").update(`${type} ${logicalName}`).digest("hex").slice(0, 10);
  const named = { name: `${inputs.namePrefix ?? `${logicalName}-`}${id.slice(0, 7)}`, ...inputs };
  return { id, state: { ...named, ...COMPUTED[kindOf(type)]?.(named, id) } };
}
