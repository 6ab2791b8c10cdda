/** `pulumi-resource-keyward`. The engine starts it, reads a port from its first line, and calls it there. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type handleUnaryCall, Server, ServerCredentials, status } from "@grpc/grpc-js";
import { PluginInfo } from "@pulumi/pulumi/proto/plugin_pb.js";
import { type IResourceProviderServer, ResourceProviderService } from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import { GetSchemaResponse } from "@pulumi/pulumi/proto/provider_pb.js";
import { Empty } from "google-protobuf/google/protobuf/empty_pb.js";
import { components } from "./components.ts";
import { sayingTo } from "./engine.ts";
import { exitWithParent } from "./orphan.ts";
import { Resources } from "./resources.ts";

/** Only the message of an error is passed on. Its stack says nothing to a user. */
function answering<Request, Response>(
  work: (request: Request) => Response | Promise<Response>,
): handleUnaryCall<Request, Response> {
  return async ({ request }, reply) => {
    try {
      reply(null, await work(request));
    } catch (error) {
      reply({ code: status.UNKNOWN, details: (error as Error).message });
    }
  };
}

// Without a listener, Node answers SIGUSR1 by opening its inspector, where any local user could read the credential.
process.on("SIGUSR1", () => {});

// Flags for logging and tracing may come before the engine's address.
const engine = process.argv.at(-1) as string;
const schema = readFileSync(join(import.meta.dirname, "schema.json"), "utf8");
const { version } = JSON.parse(schema) as { version: string };
const resources = new Resources(sayingTo(engine));

const methods: Partial<IResourceProviderServer> = {
  getPluginInfo: answering(() => new PluginInfo().setVersion(version)),
  getSchema: answering(() => new GetSchemaResponse().setSchema(schema)),
  checkConfig: answering((request) => resources.checkConfig(request)),
  diffConfig: answering(() => resources.diffConfig()),
  configure: answering((request) => resources.configure(request)),
  check: answering((request) => resources.check(request)),
  diff: answering((request) => resources.diff(request)),
  create: answering((request) => resources.create(request)),
  read: answering((request) => resources.read(request)),
  update: answering((request) => resources.update(request)),
  delete: answering((request) => resources.delete(request)),
  construct: answering(components(engine, version)),
  // A call that is under way runs to its end, so that a new token reaches state.
  cancel: answering(() => new Empty()),
};

const server = new Server();
server.addService(ResourceProviderService, methods as IResourceProviderServer);
server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  console.log(String(port));
});
exitWithParent();
