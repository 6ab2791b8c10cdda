/** The lifecycle of whatever lives in the service: a key, an account or a trust. */
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { ROOT } from "../../functions/keys/account.ts";
import { hasCode } from "../client/errors.ts";
import type { Call, Diff, Kind, Lifecycle, Outcome } from "./kind.ts";
import { toProps } from "./names.ts";
import { omit, type Props, pick } from "./props.ts";
import type { Session } from "./session.ts";
import { spelled } from "./spelling.ts";
import type { Origin, State } from "./state.ts";

export class Remote<Live extends { id: string }, Notes extends object> implements Lifecycle {
  readonly #kind: Kind<Live, Notes>;
  readonly #session: () => Session;
  /** Renaming or replacing a resource that has `adopt` adopts the record again, and then deletes its old self. */
  readonly #adopted = new Set<string>();

  constructor(kind: Kind<Live, Notes>, session: () => Session) {
    this.#kind = kind;
    this.#session = session;
  }

  async check(before: Props, given: Props): ReturnType<Lifecycle["check"]> {
    const inputs = spelled(given, this.#kind.spellings);
    const problems = this.#kind.problems(inputs);
    const changed = Object.keys(inputs).filter((name) => !isDeepStrictEqual(before[name], inputs[name]));
    if (problems.length > 0 || changed.length === 0) return { inputs, problems };
    return { inputs, problems: this.#kind.newProblems(pick(inputs, changed), await this.#session().settings()) };
  }

  async diff(id: string, state: State<Notes & Origin>, inputs: Props, isRefresh: boolean): Promise<Diff> {
    const session = this.#session();
    if (session.mayBeDeploying && session.client.url === state.notes.serviceUrl) {
      // A preview may hold a root key that the service will only get from the `up` that follows.
      const isUp = await session.identity().then(Boolean, () => false);
      if (isUp) await this.#assertSameService(id, state.notes);
    } else {
      await session.run(() => this.#assertSameService(id, state.notes));
    }

    const replaces = this.#fixedChanges(state, inputs);
    if (inputs.adopt !== undefined && inputs.adopt !== id) replaces.push("adopt");
    // An account's id is the program's choice, and two accounts can't hold it at once.
    const deleteBeforeReplace = this.#kind.noun === "account" && inputs.accountId === id;
    if (replaces.length > 0) return { changes: true, replaces, deleteBeforeReplace };
    const pending = this.#kind.pending?.(state);
    return pending === "drift" || (pending === "due" && !isRefresh) ? { changes: true } : {};
  }

  create(inputs: Props): Promise<State & { id: string }> {
    return this.#step(async (call) => {
      // Asked first, so that no fault can come between a new token and the state that keeps it.
      const origin = await this.#origin();
      const outcome = await (inputs.adopt === undefined ? this.#kind.create(call, inputs) : this.#adopt(call, inputs));
      return { id: outcome.live.id, ...stateOf(outcome, inputs, origin) };
    });
  }

  read(id: string, state: State<Notes & Origin> | undefined): Promise<State | undefined> {
    return this.#step(async ({ client }) => {
      const live = state ? await this.#find(id, state) : await this.#kind.get(client, id);
      if (!live) return undefined;
      const { inputs, ...outcome } = this.#observe(live, state);
      const origin = await this.#origin();
      return stateOf(outcome, inputs, { ...origin, writtenFrom: state?.notes.writtenFrom ?? origin.writtenFrom });
    });
  }

  update(id: string, state: State<Notes & Origin>, inputs: Props): Promise<State> {
    return this.#step(async (call) => {
      const live = await this.#find(id, state);
      if (!live) {
        throw new Error(
          `The ${this.#kind.noun} ${id} was ended outside Pulumi. Run \`pulumi up --refresh\` to make a new one.`,
        );
      }
      const origin = await this.#origin();
      return stateOf(await this.#kind.update(call, live, state, inputs), inputs, origin);
    });
  }

  async delete(id: string, state: State<Notes & Origin>): Promise<void> {
    if (this.#adopted.has(id)) return;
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
    const { outputs } = stateOf(seen, {}, {});
    const [fixed] = this.#fixedChanges({ outputs, inputs: {}, notes: {} }, inputs);
    if (fixed) throw refusal(`has the ${fixed} ${outputs[fixed]}, which can't be changed. Declare that.`);
    const declared = { ...inputs, expiresAt: inputs.expiresAt ?? inputs.expiresIn } as Props;
    const dropped = [
      ...kind.restrictions.filter((name) => name in seen.inputs && declared[name] === undefined),
      ...(kind.limitsLost?.(seen.inputs, declared) ?? []).map((name) => `limits.${name}`),
    ];
    if (dropped.length > 0) {
      throw refusal(
        `would lose its ${dropped.join(", ")}. Declare what it has now; a later \`pulumi up\` can drop it.`,
      );
    }
    // Keepers have no earlier value to differ from.
    const before = { ...seen.inputs, ...pick(inputs, ["keepers"]) };
    const outcome = await kind.update(call, live, { outputs, inputs: before, notes: seen.notes ?? {} }, inputs);
    this.#adopted.add(id);
    return outcome;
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
