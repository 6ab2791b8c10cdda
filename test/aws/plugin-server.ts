/** What any stand-in for Pulumi's AWS plugin needs: a gRPC server on loopback, which the engine attaches to. */
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { LOOPBACK } from "../../infra/local/http.ts";

const require = createRequire(createRequire(import.meta.url).resolve("@pulumi/pulumi"));
const grpc = require("@grpc/grpc-js");
const { PluginInfo } = require("./proto/plugin_pb");
const { ResourceProviderService } = require("./proto/provider_grpc_pb");

export const { Empty } = require("google-protobuf/google/protobuf/empty_pb");
export const { Struct } = require("google-protobuf/google/protobuf/struct_pb");
export const proto = require("./proto/provider_pb");

/** Each of `methods` takes a request of the provider protocol, and gives its reply. `env` makes Pulumi use them. */
export async function serveAwsPlugin(methods) {
  const handlers = Object.entries({
    attach: () => new Empty(),
    cancel: () => new Empty(),
    getPluginInfo: () => new PluginInfo().setVersion(require("@pulumi/aws/package.json").version),
    ...methods,
  }).map(([name, method]) => [
    name,
    (call, done) => Promise.try(method, call.request).then((reply) => done(null, reply), done),
  ]);
  const server = new grpc.Server();
  server.addService(ResourceProviderService, Object.fromEntries(handlers));
  const port = await promisify(server.bindAsync.bind(server))(`${LOOPBACK}:0`, grpc.ServerCredentials.createInsecure());
  return { env: { PULUMI_DEBUG_PROVIDERS: `aws:${port}` }, close: () => server.forceShutdown() };
}
