/** HTTP and WebSocket APIs. */
import { executionArnOf, stageUrlOf } from "../api-addresses.ts";
import { capitalized, renamed } from "../parameters.ts";

/** The parts of an API are all made, changed and removed alike. `names` has the inputs that AWS calls otherwise. */
function partOfApi(kind, names = {}) {
  const parametersOf = (inputs) => capitalized(renamed(inputs, names));
  const keyOf = ({ apiId, routeId, id }) => ({ ApiId: apiId, RouteId: routeId, [`${kind}Id`]: id });
  return {
    async create({ aws }, inputs) {
      return { id: (await aws.apigatewayv2[`Create${kind}`](parametersOf(inputs)))[`${kind}Id`] };
    },
    async update({ aws }, changes, state) {
      await aws.apigatewayv2[`Update${kind}`]({ ...keyOf(state), ...parametersOf(changes) });
    },
    remove: ({ aws }, state) => aws.apigatewayv2[`Delete${kind}`](keyOf(state)),
  };
}

function urlOf(cloud, { ApiId, ProtocolType }, stage) {
  const url = stageUrlOf(cloud, ApiId, stage);
  return ProtocolType === "WEBSOCKET" ? url.replace("http", "ws") : url;
}

export const resources = {
  "aws:apigatewayv2/api:Api": {
    replacedBy: ["protocolType"],
    updatedBy: ["name", "routeSelectionExpression"],
    nameInput: "name",
    async create(cloud, inputs) {
      const api = await cloud.aws.apigatewayv2.CreateApi(capitalized(inputs));
      return {
        id: api.ApiId,
        apiEndpoint: urlOf(cloud, api, "$default"),
        executionArn: executionArnOf(cloud, api.ApiId),
      };
    },
    async update({ aws }, changes, { id }) {
      await aws.apigatewayv2.UpdateApi({ ApiId: id, ...capitalized(changes) });
    },
    remove: ({ aws }, { id }) => aws.apigatewayv2.DeleteApi({ ApiId: id }),
  },

  "aws:apigatewayv2/authorizer:Authorizer": {
    replacedBy: ["apiId"],
    updatedBy: [
      "authorizerPayloadFormatVersion",
      "authorizerResultTtlInSeconds",
      "authorizerType",
      "authorizerUri",
      "enableSimpleResponses",
      "identitySources",
      "name",
    ],
    defaults: { identitySources: [] },
    nameInput: "name",
    ...partOfApi("Authorizer", { identitySources: "identitySource" }),
  },

  "aws:apigatewayv2/integration:Integration": {
    replacedBy: ["apiId", "integrationType"],
    updatedBy: ["integrationMethod", "integrationUri", "payloadFormatVersion"],
    defaults: { payloadFormatVersion: "1.0" },
    ...partOfApi("Integration"),
  },

  "aws:apigatewayv2/route:Route": {
    replacedBy: ["apiId"],
    updatedBy: ["authorizationType", "authorizerId", "routeKey", "routeResponseSelectionExpression", "target"],
    defaults: { authorizationType: "NONE" },
    ...partOfApi("Route"),
  },

  "aws:apigatewayv2/routeResponse:RouteResponse": {
    replacedBy: ["apiId", "routeId"],
    updatedBy: ["routeResponseKey"],
    ...partOfApi("RouteResponse"),
  },

  "aws:apigatewayv2/stage:Stage": {
    replacedBy: ["apiId", "name"],
    updatedBy: ["accessLogSettings", "autoDeploy", "defaultRouteSettings"],
    defaults: { autoDeploy: false },
    nameInput: "name",
    async create(cloud, { name, ...others }) {
      await cloud.aws.apigatewayv2.CreateStage({ StageName: name, ...capitalized(others) });
      return { id: name, invokeUrl: urlOf(cloud, await cloud.aws.apigatewayv2.GetApi({ ApiId: others.apiId }), name) };
    },
    async update({ aws }, changes, { apiId, name }) {
      await aws.apigatewayv2.UpdateStage({ ApiId: apiId, StageName: name, ...capitalized(changes) });
    },
    remove: ({ aws }, { apiId, name }) => aws.apigatewayv2.DeleteStage({ ApiId: apiId, StageName: name }),
  },
};

export const list = async (aws) => (await aws.apigatewayv2.GetApis()).Items.map(({ Name }) => Name);
