/**
 * Stands in for the AWS plugin under the real Pulumi engine. It keeps what it is asked to create, and while the service's
 * stage exists it serves the declared management function on loopback.
 */
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { incoming } from "../../infra/local/gateway-request.ts";
import { jsonAnswer, readAll, serve } from "../../infra/local/http.ts";
import { answerAsHttpApi } from "../../infra/local/http-api.ts";
import { createTable, startFunction } from "./lambda.ts";
import { awsResource, kindOf, lookUp } from "./mock-aws.ts";
import { Empty, proto, Struct, serveAwsPlugin } from "./plugin-server.ts";

function startPlugin({ put, remove }) {
  return serveAwsPlugin({
    configure: () => new proto.ConfigureResponse(),
    invoke: (request) =>
      new proto.InvokeResponse().setReturn(
        Struct.fromJavaScript(lookUp(request.getTok(), request.getArgs().toJavaScript())),
      ),
    check: (request) => new proto.CheckResponse().setInputs(request.getNews()),
    diff(request) {
      const [before, after] = [request.getOlds(), request.getNews()].map((one) => one.toJavaScript().restoreSourceName);
      // With no opinion from the plugin, the engine compares the inputs itself.
      if (before === after) return new proto.DiffResponse();
      return new proto.DiffResponse()
        .setChanges(proto.DiffResponse.DiffChanges.DIFF_SOME)
        .setReplacesList(["restoreSourceName"]);
    },
    async create(request) {
      const { id, state } = await put(request, request.getProperties());
      return new proto.CreateResponse().setId(id).setProperties(Struct.fromJavaScript(state));
    },
    async update(request) {
      return new proto.UpdateResponse().setProperties(
        Struct.fromJavaScript((await put(request, request.getNews())).state),
      );
    },
    delete(request) {
      remove(request);
      return new Empty();
    },
  });
}

/** `env` makes Pulumi use it. `resources` holds what exists, and `turnedAway` the requests that found no stage. */
export async function startMockCloud() {
  const resources = new Map();
  const turnedAway = [];
  const all = (kind) => [...resources.values()].filter((resource) => resource.kind === kind);
  const table = await startEmbeddedTable();
  let api;
  let turn = Promise.resolve();

  const gateway = await serve(0, async (request) => {
    const seen = incoming(request, await readAll(request, Number.POSITIVE_INFINITY));
    if (all("apigatewayv2.Stage").length === 0) {
      turnedAway.push(`${seen.method} ${seen.path}`);
      return jsonAnswer(404, { message: "Not Found" });
    }
    // An instance takes one event at a time.
    turn = turn.then(() => answerAsHttpApi(seen, { api }));
    return turn;
  });

  async function put(request, properties) {
    const [type, name, inputs] = [request.getType(), request.getName(), properties.toJavaScript()];
    const resource = { kind: kindOf(type), name, inputs, ...awsResource(type, name, inputs) };
    if (resource.kind === "apigatewayv2.Api") resource.state.apiEndpoint = gateway.url;
    if (resource.kind === "dynamodb.Table") await createTable(table.url, resource.state.name);
    if (inputs.environment?.variables.KEYWARD_ROOT_KEY_HASH) {
      await api?.close();
      api = await startFunction(resource, { tableUrl: table.url });
    }
    if (request instanceof proto.CreateRequest) resource.createTimeoutSeconds = request.getTimeout();
    resources.set(request.getUrn(), resource);
    return resource;
  }

  const plugin = await startPlugin({ put, remove: (request) => resources.delete(request.getUrn()) });
  return {
    all,
    resources,
    turnedAway,
    tableUrl: table.url,
    env: plugin.env,
    async close() {
      for (const part of [plugin, gateway, api, table]) await part?.close();
    },
  };
}
