/** What the plugin knows of the Pulumi engine that started it. */
import { credentials } from "@grpc/grpc-js";
import { EngineClient } from "@pulumi/pulumi/proto/engine_grpc_pb.js";
import { LogRequest, LogSeverity } from "@pulumi/pulumi/proto/engine_pb.js";

export type Say = (urn: string, message: string) => Promise<void>;

/** Shows a message under a resource in Pulumi's output. */
export function sayingTo(address: string): Say {
  let engine: EngineClient | undefined;
  return (urn, message) =>
    new Promise((resolve) => {
      engine ??= new EngineClient(address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
      // A message that is lost is no reason to fail a step.
      engine.log(new LogRequest().setSeverity(LogSeverity.INFO).setUrn(urn).setMessage(message), () => resolve());
    });
}
