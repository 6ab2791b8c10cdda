/** The engine's calls about keys, accounts and trusts, passed on to the lifecycle. No rule lives here. */
import * as rpc from "@pulumi/pulumi/proto/provider_pb.js";
import { Empty } from "google-protobuf/google/protobuf/empty_pb.js";
import type { Struct } from "google-protobuf/google/protobuf/struct_pb.js";
import type { FieldProblem } from "../../functions/rules/errors.ts";
import { completed } from "../lifecycle/inputs/normalize.ts";
import type { Lifecycle } from "../lifecycle/kinds/kind.ts";
import { lifecycles } from "../lifecycle/resources.ts";
import { type Config, SECRET_SETTINGS } from "../lifecycle/session.ts";
import { IMPORTED, readState, requireState, type State, withoutInternals, writeState } from "../lifecycle/state.ts";
import { partsOfUrn } from "../lifecycle/urn.ts";
import { differences } from "./differences.ts";
import type { Say } from "./engine.ts";
import { configOf, settingProblems } from "./settings.ts";
import { received, toSend } from "./values.ts";

const { DIFF_NONE, DIFF_SOME } = rpc.DiffResponse.DiffChanges;

function checked(inputs: Struct, problems: FieldProblem[]): rpc.CheckResponse {
  // No property is named to the engine, which would quote its value: a wrong value may be a misplaced token.
  const failures = problems.map(({ field, message }) => new rpc.CheckFailure().setReason(`${field}: ${message}`));
  return new rpc.CheckResponse().setInputs(inputs).setFailuresList(failures);
}

function stateIn(request: rpc.DiffRequest | rpc.UpdateRequest): State {
  const isImported = IMPORTED in received(request.getOldInputs()).props;
  return { ...requireState(received(request.getOlds()).props), isImported };
}

function stored(urn: string, state: State, secrets: string[]): Struct {
  return toSend(writeState(partsOfUrn(urn).kind, state), secrets);
}

export class Resources {
  readonly #say: Say;
  readonly #lifecycleOf = lifecycles(() => this.#config ?? { stack: {} });
  #config: Config | undefined;
  /** An `up` checks a resource before it asks for a diff, and a refresh doesn't. */
  readonly #checked = new Set<string>();

  constructor(say: Say) {
    this.#say = say;
  }

  checkConfig(request: rpc.CheckRequest): rpc.CheckResponse {
    const { props, secrets } = received(request.getNews());
    return checked(toSend(props, [...secrets, ...SECRET_SETTINGS]), settingProblems(request.getUrn(), props));
  }

  /** New settings replace no key. The lifecycle notices by itself if they name another service. */
  diffConfig(): rpc.DiffResponse {
    return new rpc.DiffResponse();
  }

  configure(request: rpc.ConfigureRequest): rpc.ConfigureResponse {
    const urn = request.getUrn();
    // Without it there is no telling whether these settings or the environment's should win.
    if (!urn) throw new Error("The keyward plugin needs a newer Pulumi: 3.216 or later.");
    this.#config = configOf(urn, received(request.getArgs()).props);
    return new rpc.ConfigureResponse().setAcceptsecrets(true).setSupportspreview(true).setAcceptoutputs(true);
  }

  async check(request: rpc.CheckRequest): Promise<rpc.CheckResponse> {
    const urn = request.getUrn();
    const lifecycle = this.#lifecycle(urn);
    const before = withoutInternals(received(request.getOlds()).props);
    const { props, secrets } = received(request.getNews());
    const { inputs, problems } = await lifecycle.check(
      before,
      completed(lifecycle.rules, partsOfUrn(urn), withoutInternals(props), before),
      urn,
    );
    this.#checked.add(urn);
    return checked(toSend(inputs, secrets), problems);
  }

  async diff(request: rpc.DiffRequest): Promise<rpc.DiffResponse> {
    const urn = request.getUrn();
    const inputs = received(request.getNews());
    const isRefresh = !this.#checked.has(urn);
    const diff = await this.#lifecycle(urn).diff(
      request.getId(),
      stateIn(request),
      withoutInternals(inputs.props),
      isRefresh,
    );
    if (diff.notice) await this.#say(urn, diff.notice);
    // An `up` applies `ignoreChanges` before it asks, and a refresh only where it is left to compare the inputs itself.
    if (isRefresh && !diff.changes) return new rpc.DiffResponse();

    const edits = differences(received(request.getOldInputs()), inputs);
    const response = new rpc.DiffResponse()
      .setChanges(diff.changes || edits.length > 0 ? DIFF_SOME : DIFF_NONE)
      .setDiffsList(edits.map(([name]) => name))
      .setReplacesList(diff.replaces ?? [])
      .setDeletebeforereplace(diff.deleteBeforeReplace ?? false)
      .setHasdetaileddiff(true);
    for (const [name, found] of edits) {
      // In the engine's list of kinds, each is followed by the same one with a replacement.
      const replacing = diff.replaces?.includes(name) ? 1 : 0;
      for (const [path, kind] of found)
        response.getDetaileddiffMap().set(path, new rpc.PropertyDiff().setKind(kind + replacing).setInputdiff(true));
    }
    return response;
  }

  async create(request: rpc.CreateRequest): Promise<rpc.CreateResponse> {
    // In a preview, an output that is left out counts as unknown.
    if (request.getPreview()) return new rpc.CreateResponse();
    const { props, secrets } = received(request.getProperties());
    const { id, ...state } = await this.#lifecycle(request.getUrn()).create(props);
    return new rpc.CreateResponse().setId(id).setProperties(stored(request.getUrn(), state, secrets));
  }

  async read(request: rpc.ReadRequest): Promise<rpc.ReadResponse> {
    const [urn, id] = [request.getUrn(), request.getId()];
    const [outputs, { props, secrets }] = [received(request.getProperties()), received(request.getInputs())];
    const before = readState(outputs.props);
    const state = await this.#lifecycle(urn).read(id, before && { ...before, isImported: IMPORTED in props });
    if (!state) return new rpc.ReadResponse();
    if (state.notice) await this.#say(urn, state.notice);
    return new rpc.ReadResponse()
      .setId(id)
      .setProperties(stored(urn, state, [...secrets, ...outputs.secrets]))
      .setInputs(toSend({ ...state.inputs, ...(state.isImported && { [IMPORTED]: true }) }, secrets));
  }

  async update(request: rpc.UpdateRequest): Promise<rpc.UpdateResponse> {
    const [urn, id] = [request.getUrn(), request.getId()];
    const state = stateIn(request);
    const { props, secrets } = received(request.getNews());
    const lifecycle = this.#lifecycle(urn);
    const updated = request.getPreview()
      ? { ...state, outputs: await lifecycle.preview(id, state, props) }
      : await lifecycle.update(id, state, props);
    return new rpc.UpdateResponse().setProperties(stored(urn, updated, secrets));
  }

  async delete(request: rpc.DeleteRequest): Promise<Empty> {
    const state = requireState(received(request.getProperties()).props);
    await this.#lifecycle(request.getUrn()).delete(request.getId(), state, request.getUrn());
    return new Empty();
  }

  #lifecycle(urn: string): Lifecycle {
    return this.#lifecycleOf(partsOfUrn(urn).kind);
  }
}
