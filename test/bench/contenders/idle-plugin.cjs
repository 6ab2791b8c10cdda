/** A plugin that calls nothing, and gives every resource the outputs in OUTPUTS. It has Keyward's schema. */
const { readFileSync } = require("node:fs");
const grpc = require("@grpc/grpc-js");
const { PluginInfo } = require("@pulumi/pulumi/proto/plugin_pb");
const { ResourceProviderService } = require("@pulumi/pulumi/proto/provider_grpc_pb");
const rpc = require("@pulumi/pulumi/proto/provider_pb");
const { Struct } = require("google-protobuf/google/protobuf/struct_pb");

const schema = readFileSync(process.env.SCHEMA, "utf8");
const answer = (make) => (call, reply) => reply(null, make(call.request));

const server = new grpc.Server();
server.addService(ResourceProviderService, {
  getPluginInfo: answer(() => new PluginInfo().setVersion(JSON.parse(schema).version)),
  getSchema: answer(() => new rpc.GetSchemaResponse().setSchema(schema)),
  configure: answer(() => new rpc.ConfigureResponse().setAcceptsecrets(true)),
  check: answer((request) => new rpc.CheckResponse().setInputs(request.getNews())),
  create: answer((request) =>
    new rpc.CreateResponse()
      .setId(request.getName())
      .setProperties(Struct.fromJavaScript(JSON.parse(process.env.OUTPUTS))),
  ),
});
server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (_error, port) => console.log(String(port)));
