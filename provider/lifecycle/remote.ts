/** The lifecycle of whatever lives in the service: a key, an account or a trust. */
import { randomUUID } from "node:crypto";
import { ROOT } from "../../functions/rules/accounts/account.ts";
import { hasCode } from "../client/errors.ts";
import { toBody, toProps } from "./inputs/camel-case.ts";
import { type InputRules, spelled } from "./inputs/normalize.ts";
import { changedBetween, omit, type Props, pick, UNKNOWN } from "./inputs/props.ts";
import { type Call, type Diff, type Kind, type Lifecycle, type Outcome, outputsOf } from "./kinds/kind.ts";
import type { Replacements } from "./replacement/replacements.ts";
import type { Session } from "./session.ts";
import type { Origin, State } from "./state.ts";

/** Outputs that move with any update, or with none. */
const MOVING = ["updatedAt", "lastUsedAt", "activeKeys", "subAccounts"];

export class Remote<Live extends { id: string }, Notes extends object> implements Lifecycle {
  readonly #kind: Kind<Live, Notes>;
  readonly #session: () => Session;
  readonly #replacements: Replacements;
  /** Tells the `import` option, which reads the record in this very run, from an earlier `pulumi import`. */
  readonly #readAfresh = new Set<string>();

  constructor(kind: Kind<Live, Notes>, session: () => Session, replacements: Replacements) {
    this.#kind = kind;
    this.#session = session;
    this.#replacements = replacements;
  }

  get rules(): InputRules {
    return this.#kind;
  }

  async check(before: Props, given: Props, urn: string): ReturnType<Lifecycle["check"]> {
    const inputs = spelled(given, this.#kind.spellings);
    const problems = this.#kind.problems(inputs);
    const changed = changedBetween(before, inputs).filter((name) => name in inputs);
    if (problems.length === 0 && changed.length > 0) {
      problems.push(...this.#kind.newProblems(pick(inputs, changed), await this.#session().settings()));
    }
    if (problems.length === 0) await this.#replacements.afterCheck(this.#kind.noun, urn, before, inputs);
    return { inputs, problems };
  }

  async diff(id: string, stored: State<Notes & Origin>, inputs: Props, isRefresh: boolean): Promise<Diff> {
    const state = isRefresh ? stored : asDeclared(stored, inputs);
    const session = this.#session();
    if (session.mayBeDeploying && session.client.url === state.notes.serviceUrl) {
      // A preview may hold a root key that the service will only get from the `up` that follows.
      const isUp = await session.identity().then(Boolean, () => false);
      if (isUp) await this.#assertSameService(id, state.notes);
    } else {
      await session.run(() => this.#assertSameService(id, state.notes));
    }

    const isTakeover = state.isImported && !isRefresh;
    if (isTakeover) this.#assertCanTakeOver("import", id, state, inputs);
    if (isTakeover && this.#readAfresh.has(id)) this.#replacements.deployment.take(this.#kind.noun, id);

    const replaces = isTakeover ? [] : this.#fixedChanges(state, inputs);
    if (inputs.adopt !== undefined && inputs.adopt !== id) replaces.push("adopt");
    const owner = state.outputs[this.#kind.owner] as string;
    await this.#replacements.afterDiff(this.#kind.noun, inputs, { id, owner, replaces });
    // An account's id is the program's choice, and two accounts can't hold it at once.
    const deleteBeforeReplace = this.#kind.noun === "account" && inputs.accountId === id;
    if (replaces.length > 0) return { changes: true, replaces, deleteBeforeReplace };

    // What the clock or a refresh has brought about, with no edit.
    const pending = this.#kind.rotation?.(recordIn(id, state), state, state.inputs);
    if (isRefresh) return pending?.isDrift ? { changes: true } : {};
    if (!this.#kind.rotation || (!pending && changedBetween(state.inputs, inputs).length === 0)) return {};
    const notice = this.#forecast(await this.#latest(id, state), state, inputs);
    return { ...(pending && { changes: true }), ...(notice && { notice }) };
  }

  #forecast(live: Live, state: State<Notes>, inputs: Props): string | undefined {
    const { noun, hasEnded, rotation } = this.#kind;
    if (hasEnded?.(live)) return this.#endedOutside(live.id);
    const found = rotation?.(live, state, inputs);
    return (
      found && `The ${noun} ${live.id} ${found.isCertain ? "will" : "may"} get a new token, because ${found.because}.`
    );
  }

  #endedOutside(id: string): string {
    return `The ${this.#kind.noun} ${id} was ended outside Pulumi. Run \`pulumi up --refresh\` to make a new one.`;
  }

  async preview(id: string, stored: State<Notes & Origin>, inputs: Props): Promise<Props> {
    const [kind, state] = [this.#kind, asDeclared(stored, inputs)];
    const live = await this.#latest(id, state);
    const edited = changedBetween(state.inputs, inputs).flatMap((name) => [name, ...(kind.effects[name] ?? [])]);
    const changing = [...MOVING, ...edited, ...(kind.rotation?.(live, state, inputs)?.outputs ?? [])];
    const outputs = outputsOf(kind).filter((name) => changing.includes(name));
    const unknown = Object.fromEntries(outputs.map((name) => [name, UNKNOWN]));
    return { ...state.outputs, ...stateOf({ live }, inputs, {}).outputs, ...unknown };
  }

  create(inputs: Props): Promise<State & { id: string }> {
    return this.#step(async (call) => {
      // Asked first, so that no fault can come between a new token and the state that keeps it.
      const origin = await this.#origin();
      const outcome = await (inputs.adopt === undefined ? this.#kind.create(call, inputs) : this.#adopt(call, inputs));
      this.#replacements.deployment.take(this.#kind.noun, outcome.live.id);
      this.#replacements.deployment.applied(this.#kind.noun, inputs);
      return { id: outcome.live.id, ...stateOf(outcome, inputs, origin) };
    });
  }

  read(id: string, state: State<Notes & Origin> | undefined): ReturnType<Lifecycle["read"]> {
    const { noun, owner, fixed } = this.#kind;
    return this.#step(async ({ client }) => {
      const live = state ? await this.#find(id, state) : await this.#kind.get(client, id);
      if (!live) return undefined;
      const { inputs, ...outcome } = this.#observe(live, state);
      const origin = await this.#origin();
      const seen = stateOf(outcome, inputs, { ...origin, writtenFrom: state?.notes.writtenFrom ?? origin.writtenFrom });
      if (state) return { ...seen, isImported: state.isImported === true };
      this.#readAfresh.add(id);
      // An import's code is made from these inputs. Without them, a test key's would ask for a live one in its place.
      const unchangeable = spelled(pick(seen.outputs, [owner, ...Object.keys(fixed)]), this.#kind.spellings);
      const notice = this.#kind.hasEnded?.(live) && `The ${noun} ${id} is revoked, which is final.`;
      return { ...seen, isImported: true, inputs: { ...unchangeable, ...inputs }, ...(notice && { notice }) };
    });
  }

  update(id: string, state: State<Notes & Origin>, inputs: Props): Promise<State> {
    return this.#step(async (call) => {
      const live = await this.#find(id, state);
      if (!live) throw new Error(this.#endedOutside(id));
      const origin = await this.#origin();
      const outcome = await this.#kind.update(call, live, asDeclared(state, inputs), inputs);
      this.#replacements.deployment.applied(this.#kind.noun, inputs);
      return stateOf(outcome, inputs, origin);
    });
  }

  async delete(id: string, state: State<Notes & Origin>, urn: string | undefined): Promise<void> {
    if (!(await this.#replacements.beforeDelete(this.#kind.noun, id, state, urn))) return;
    await this.#step(({ client }) => this.#unlessGone(id, state, () => this.#kind.delete(client, id, state.inputs)));
  }

  #step<T>(work: (call: Call) => Promise<T>): Promise<T> {
    const session = this.#session();
    const call = {
      client: session.client,
      idempotency: { idempotencyKey: randomUUID(), idempotencyKeyIsPrivate: true },
    };
    return session.run(() => work(call));
  }

  /** For a forecast, which must not fail: if the service doesn't answer, what state has is the best that is known. */
  #latest(id: string, state: State): Promise<Live> {
    return this.#kind.get(this.#session().client, id).catch(() => recordIn<Live>(id, state));
  }

  async #origin(): Promise<Origin> {
    const session = this.#session();
    const { service_id, account_id } = await session.identity();
    return { serviceId: service_id, serviceUrl: session.client.url, writtenFrom: account_id };
  }

  /** An error, not a replacement: one stray variable must not hand a stack's dependents another service's keys. */
  async #assertSameService(id: string, was: Origin): Promise<void> {
    const now = await this.#origin();
    if (now.serviceId === was.serviceId) return;
    throw new Error(
      `The ${this.#kind.noun} ${id} belongs to the service ${was.serviceId}, last seen at ${was.serviceUrl}, but ` +
        `${now.serviceUrl} is a different service, ${now.serviceId}. Point the stack back at the first. To move, destroy ` +
        "the resource there or, if that service no longer exists, forget it with `pulumi state delete`.",
    );
  }

  #fixedChanges(state: State<Partial<Origin>>, inputs: Props): string[] {
    const { owner, fixed } = this.#kind;
    // An owner that was never named stays what it is, whoever runs the stack.
    const absent = { ...fixed, [owner]: state.inputs[owner] === undefined ? undefined : state.notes.writtenFrom };
    return Object.keys(absent).filter((name) => {
      const wanted = inputs[name] ?? absent[name];
      return wanted !== undefined && wanted !== state.outputs[name];
    });
  }

  #observe(live: Live, state: State<Partial<Notes>> | undefined): Outcome<Live, Notes> & { inputs: Props } {
    const seen = this.#kind.observe(live, state ?? { outputs: {}, inputs: {}, notes: {} });
    return { ...seen, inputs: spelled(seen.inputs, this.#kind.spellings) };
  }

  async #adopt(call: Call, inputs: Props): Promise<Outcome<Live, Notes>> {
    const kind = this.#kind;
    const id = inputs.adopt as string;
    const refusal = (why: string): Error => new Error(`adopt: the ${kind.noun} ${id} ${why}`);
    const live = await kind.get(call.client, id).catch((error) => {
      if (!hasCode(error, `${kind.noun}_not_found`)) throw error;
      throw refusal("doesn't exist, or the credential doesn't cover it. Remove adopt to have a new one made.");
    });
    if (kind.hasEnded?.(live)) throw refusal("is revoked, which is final. Remove adopt to have a new one made.");

    const seen = this.#observe(live, undefined);
    const state = { ...stateOf(seen, seen.inputs, {}), isImported: true };
    this.#assertCanTakeOver("adopt", id, state, inputs);
    return kind.update(call, live, asDeclared(state, inputs), inputs);
  }

  /** Taking a record over never replaces it, and never drops a restriction. */
  #assertCanTakeOver(step: "adopt" | "import", id: string, { outputs, inputs: held }: State, inputs: Props): void {
    const { noun, restrictions, limitsLost } = this.#kind;
    const refusal = (why: string): Error => new Error(`${step}: the ${noun} ${id} ${why}`);
    const [fixed] = this.#fixedChanges({ outputs, inputs: {}, notes: {} }, inputs).filter(
      // A value that a preview doesn't know yet is judged at the `up`.
      (name) => inputs[name] !== UNKNOWN,
    );
    if (fixed) throw refusal(`has the ${fixed} ${outputs[fixed]}, which can't be changed. Declare that.`);
    const declared: Props = { ...inputs, expiresAt: inputs.expiresAt ?? inputs.expiresIn };
    const dropped = [
      ...restrictions.filter((name) => name in held && declared[name] === undefined),
      ...(limitsLost?.(held, declared, step) ?? []).map((name) => `limits.${name}`),
    ];
    if (dropped.length === 0) return;
    throw refusal(`would lose its ${dropped.join(", ")}. Declare what it has now; a later \`pulumi up\` can drop it.`);
  }

  async #find(id: string, state: State<Origin>): Promise<Live | undefined> {
    const live = await this.#unlessGone(id, state, () => this.#kind.get(this.#session().client, id));
    return live && this.#kind.hasEnded?.(live) ? undefined : live;
  }

  /** The service answers "not found" for another account's record too, so that alone doesn't mean gone. */
  async #unlessGone<T>(id: string, state: State<Origin>, request: () => Promise<T>): Promise<T | undefined> {
    const { noun, owner } = this.#kind;
    await this.#assertSameService(id, state.notes);
    try {
      return await request();
    } catch (error) {
      if (!hasCode(error, `${noun}_not_found`)) throw error;
    }
    const account = state.outputs[owner] as string;
    const { writtenFrom: caller } = await this.#origin();
    if ([ROOT, account, state.notes.writtenFrom].includes(caller) || (await this.#canSee(account))) return undefined;
    throw new Error(
      `Can't tell whether the ${noun} ${id} still exists: the credential is of account ${caller}, which doesn't cover ` +
        `account ${account}. Use a credential of that account, or of one above it.`,
    );
  }

  async #canSee(account: string): Promise<boolean> {
    try {
      await this.#session().client.accounts.get(account);
      return true;
    } catch (error) {
      if (hasCode(error, "account_not_found")) return false;
      throw error;
    }
  }
}

function stateOf(outcome: Outcome<object, object>, inputs: Props, origin: Partial<Origin>): State {
  const outputs = { ...omit(toProps(outcome.live), ["id"]), ...outcome.outputs };
  return { outputs, inputs, notes: { ...outcome.notes, ...origin } };
}

/** The record as the last run saw it. */
function recordIn<Live>(id: string, { outputs }: State): Live {
  return toBody<Live>({ ...outputs, id });
}

/** The keepers of a record that is being taken over have no earlier value to differ from, so they don't rotate it. */
function asDeclared<S extends State>(state: S, inputs: Props): S {
  return state.isImported ? { ...state, inputs: { ...state.inputs, ...pick(inputs, ["keepers"]) } } : state;
}
