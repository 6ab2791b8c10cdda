/**
 * Stands in for Pulumi's AWS plugin, which no package registry has, by turning each resource into AWS's own API calls.
 * It refuses whatever it doesn't know, so that nothing a program declares is silently dropped.
 */
import { Empty, proto, Struct, serveAwsPlugin } from "../../aws/plugin-server.ts";
import { REGION } from "../emulator/index.ts";
import * as lifecycle from "./lifecycle.ts";

const { DIFF_NONE, DIFF_SOME } = proto.DiffResponse.DiffChanges;

const plain = (struct) => struct?.toJavaScript() ?? {};

function configure(request) {
  const { version: _version, region, ...others } = plain(request.getArgs());
  if (region !== REGION) throw new Error(`Set aws:region to ${REGION}, which is the one region of these tests.`);
  lifecycle.refuseUnknown("the provider", others, []);
  return new proto.ConfigureResponse();
}

/** `cloud` has the emulator's `url`, an `aws` client, and the `accountId`. The result's `env` makes Pulumi use it. */
export function startPlugin(cloud) {
  return serveAwsPlugin({
    configure,
    async invoke(request) {
      const result = await lifecycle.invoke(cloud, request.getTok(), plain(request.getArgs()));
      return new proto.InvokeResponse().setReturn(Struct.fromJavaScript(result));
    },
    check(request) {
      const given = plain(request.getNews());
      const inputs = lifecycle.check(request.getType(), request.getName(), given, plain(request.getOlds()));
      return new proto.CheckResponse().setInputs(Struct.fromJavaScript(inputs));
    },
    diff(request) {
      const [inputs, oldInputs] = [plain(request.getNews()), plain(request.getOldInputs())];
      const { changed, replacing } = lifecycle.diff(request.getType(), inputs, oldInputs);
      return new proto.DiffResponse()
        .setChanges(changed.length > 0 ? DIFF_SOME : DIFF_NONE)
        .setDiffsList(changed)
        .setReplacesList(replacing);
    },
    async create(request) {
      const state = await lifecycle.create(cloud, request.getType(), plain(request.getProperties()));
      return new proto.CreateResponse().setId(state.id).setProperties(Struct.fromJavaScript(state));
    },
    async update(request) {
      const [inputs, oldInputs, oldState] = [request.getNews(), request.getOldInputs(), request.getOlds()].map(plain);
      const state = await lifecycle.update(cloud, request.getType(), inputs, oldInputs, oldState);
      return new proto.UpdateResponse().setProperties(Struct.fromJavaScript(state));
    },
    async delete(request) {
      await lifecycle.remove(cloud, request.getType(), plain(request.getProperties()));
      return new Empty();
    },
  });
}
