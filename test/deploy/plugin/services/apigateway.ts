/** REST APIs. */
import { executionArnOf, stageUrlOf } from "../api-addresses.ts";
import { renamed } from "../parameters.ts";

const parametersOf = (inputs) =>
  renamed(inputs, { restApi: "restApiId", authorization: "authorizationType", deployment: "deploymentId" });

/** This API takes an update as a patch, whose values are all text. */
function patchOf(changes) {
  return Object.entries(parametersOf(changes)).map(([name, value]) => {
    if (typeof value === "object") throw new Error(`The stand-in can't patch ${name}, which is not a single value.`);
    return { op: "replace", path: `/${name}`, value: String(value) };
  });
}

/** An API and its parts are all changed and removed alike. `keyOf` gives the parameters that name one, from its state. */
function updateAndRemove(kind, keyOf) {
  return {
    async update({ aws }, changes, state) {
      const { path } = await aws.apigateway[`Update${kind}`]({ ...keyOf(state), patchOperations: patchOf(changes) });
      return path && { path };
    },
    remove: ({ aws }, state) => aws.apigateway[`Delete${kind}`](keyOf(state)),
  };
}

/** A method and its integration have no id, and are both named by the method. */
function partOfMethod(kind) {
  return {
    async create({ aws }, inputs) {
      await aws.apigateway[`Put${kind}`](parametersOf(inputs));
      return { id: `${inputs.resourceId}-${inputs.httpMethod}` };
    },
    ...updateAndRemove(kind, ({ restApi, resourceId, httpMethod }) => ({ restApiId: restApi, resourceId, httpMethod })),
  };
}

export const resources = {
  "aws:apigateway/restApi:RestApi": {
    updatedBy: ["endpointConfiguration", "name"],
    nameInput: "name",
    async create(cloud, { name, endpointConfiguration: endpoint }) {
      // Pulumi takes one type, and AWS a list of them.
      const endpointConfiguration = endpoint && { ...endpoint, types: [endpoint.types] };
      const { id, rootResourceId } = await cloud.aws.apigateway.CreateRestApi({ name, endpointConfiguration });
      return { id, rootResourceId, executionArn: executionArnOf(cloud, id) };
    },
    ...updateAndRemove("RestApi", ({ id }) => ({ restApiId: id })),
  },

  "aws:apigateway/resource:Resource": {
    replacedBy: ["restApi"],
    updatedBy: ["parentId", "pathPart"],
    async create({ aws }, inputs) {
      const { id, path } = await aws.apigateway.CreateResource(parametersOf(inputs));
      return { id, path };
    },
    ...updateAndRemove("Resource", ({ restApi, id }) => ({ restApiId: restApi, resourceId: id })),
  },

  "aws:apigateway/authorizer:Authorizer": {
    replacedBy: ["restApi"],
    updatedBy: ["authorizerResultTtlInSeconds", "authorizerUri", "identitySource", "name", "type"],
    defaults: {
      authorizerResultTtlInSeconds: 300,
      identitySource: "method.request.header.Authorization",
      type: "TOKEN",
    },
    nameInput: "name",
    create: async ({ aws }, inputs) => ({ id: (await aws.apigateway.CreateAuthorizer(parametersOf(inputs))).id }),
    ...updateAndRemove("Authorizer", ({ restApi, id }) => ({ restApiId: restApi, authorizerId: id })),
  },

  "aws:apigateway/method:Method": {
    replacedBy: ["restApi", "resourceId", "httpMethod"],
    updatedBy: ["authorization", "authorizerId"],
    ...partOfMethod("Method"),
  },

  "aws:apigateway/integration:Integration": {
    replacedBy: ["restApi", "resourceId", "httpMethod", "integrationHttpMethod", "type"],
    updatedBy: ["uri"],
    ...partOfMethod("Integration"),
  },

  "aws:apigateway/response:Response": {
    replacedBy: ["restApiId", "responseType"],
    updatedBy: ["responseParameters", "responseTemplates", "statusCode"],
    async put({ aws }, inputs) {
      await aws.apigateway.PutGatewayResponse(inputs);
      return { id: `${inputs.restApiId}-${inputs.responseType}` };
    },
    remove: ({ aws }, { restApiId, responseType }) => aws.apigateway.DeleteGatewayResponse({ restApiId, responseType }),
  },

  "aws:apigateway/deployment:Deployment": {
    // AWS never sees `triggers`, whose only job is to bring about a replacement.
    replacedBy: ["restApi", "triggers"],
    create: async ({ aws }, { restApi }) => ({
      id: (await aws.apigateway.CreateDeployment({ restApiId: restApi })).id,
    }),
    remove: ({ aws }, { restApi, id }) => aws.apigateway.DeleteDeployment({ restApiId: restApi, deploymentId: id }),
  },

  "aws:apigateway/stage:Stage": {
    replacedBy: ["restApi", "stageName"],
    updatedBy: ["deployment"],
    async create(cloud, inputs) {
      await cloud.aws.apigateway.CreateStage(parametersOf(inputs));
      const { restApi, stageName } = inputs;
      return { id: `${restApi}-${stageName}`, invokeUrl: stageUrlOf(cloud, restApi, stageName) };
    },
    ...updateAndRemove("Stage", ({ restApi, stageName }) => ({ restApiId: restApi, stageName })),
  },
};

export const list = async (aws) => (await aws.apigateway.GetRestApis()).items.map(({ name }) => name);
