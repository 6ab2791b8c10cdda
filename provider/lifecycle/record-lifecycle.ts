/** The lifecycle of whatever lives in the service: a key, an account or a trust. */
import { randomUUID } from "node:crypto";
import { ROOT } from "../../functions/rules/accounts/account.ts";
import { hasCode } from "../client/errors.ts";
import { adopt, asDeclared, assertCanTakeOver } from "./adopt-and-import.ts";
import { type InputRules, spelled } from "./inputs/normalize.ts";
import { changedBetween, type Props, pick } from "./inputs/props.ts";
import type { Call, Diff, Kind, Lifecycle } from "./kinds/kind.ts";
import { endedOutside, forecastOutputs, latestRecord, noticeFor } from "./preview-forecasts.ts";
import { fixedChanges, observe, recordIn, stateOf } from "./record-to-state.ts";
import type { Replacements } from "./replacement/replacements.ts";
import { assertSameService, originOf } from "./same-service.ts";
import type { Session } from "./session.ts";
import type { Origin, State } from "./state.ts";

export class RecordLifecycle<Remote extends { id: string }, Notes extends object> implements Lifecycle {
  readonly #kind: Kind<Remote, Notes>;
  readonly #session: () => Session;
  readonly #replacements: Replacements;
  /** Tells the `import` option, which reads the record in this very run, from an earlier `pulumi import`. */
  readonly #readAfresh = new Set<string>();

  constructor(kind: Kind<Remote, Notes>, session: () => Session, replacements: Replacements) {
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
      if (isUp) await assertSameService(this.#session(), this.#kind.noun, id, state.notes);
    } else {
      await session.run(() => assertSameService(this.#session(), this.#kind.noun, id, state.notes));
    }

    const isTakeover = state.isImported && !isRefresh;
    if (isTakeover) assertCanTakeOver(this.#kind, "import", id, state, inputs);
    if (isTakeover && this.#readAfresh.has(id)) this.#replacements.deployment.take(this.#kind.noun, id);

    const replaces = isTakeover ? [] : fixedChanges(this.#kind, state, inputs);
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
    const notice = noticeFor(this.#kind, await latestRecord(this.#kind, this.#session(), id, state), state, inputs);
    return { ...(pending && { changes: true }), ...(notice && { notice }) };
  }

  async preview(id: string, stored: State<Notes & Origin>, inputs: Props): Promise<Props> {
    const [kind, state] = [this.#kind, asDeclared(stored, inputs)];
    const remote = await latestRecord(this.#kind, this.#session(), id, state);
    return forecastOutputs(kind, remote, state, inputs);
  }

  create(inputs: Props): Promise<State & { id: string }> {
    return this.#step(async (call) => {
      // Asked first, so that no fault can come between a new token and the state that keeps it.
      const origin = await originOf(this.#session());
      const outcome = await (inputs.adopt === undefined
        ? this.#kind.create(call, inputs)
        : adopt(this.#kind, call, inputs));
      this.#replacements.deployment.take(this.#kind.noun, outcome.remote.id);
      this.#replacements.deployment.applied(this.#kind.noun, inputs);
      return { id: outcome.remote.id, ...stateOf(outcome, inputs, origin) };
    });
  }

  read(id: string, state: State<Notes & Origin> | undefined): ReturnType<Lifecycle["read"]> {
    const { noun, owner, fixed } = this.#kind;
    return this.#step(async ({ client }) => {
      const remote = state ? await this.#find(id, state) : await this.#kind.get(client, id);
      if (!remote) return undefined;
      const { inputs, ...outcome } = observe(this.#kind, remote, state);
      const origin = await originOf(this.#session());
      const seen = stateOf(outcome, inputs, { ...origin, writtenFrom: state?.notes.writtenFrom ?? origin.writtenFrom });
      if (state) return { ...seen, isImported: state.isImported === true };
      this.#readAfresh.add(id);
      // An import's code is made from these inputs. Without them, a test key's would ask for a live one in its place.
      const unchangeable = spelled(pick(seen.outputs, [owner, ...Object.keys(fixed)]), this.#kind.spellings);
      const notice = this.#kind.hasEnded?.(remote) && `The ${noun} ${id} is revoked, which is final.`;
      return { ...seen, isImported: true, inputs: { ...unchangeable, ...inputs }, ...(notice && { notice }) };
    });
  }

  update(id: string, state: State<Notes & Origin>, inputs: Props): Promise<State> {
    return this.#step(async (call) => {
      const remote = await this.#find(id, state);
      if (!remote) throw new Error(endedOutside(this.#kind.noun, id));
      const origin = await originOf(this.#session());
      const outcome = await this.#kind.update(call, remote, asDeclared(state, inputs), inputs);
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

  async #find(id: string, state: State<Origin>): Promise<Remote | undefined> {
    const remote = await this.#unlessGone(id, state, () => this.#kind.get(this.#session().client, id));
    return remote && this.#kind.hasEnded?.(remote) ? undefined : remote;
  }

  /** The service answers "not found" for another account's record too, so that alone doesn't mean gone. */
  async #unlessGone<T>(id: string, state: State<Origin>, request: () => Promise<T>): Promise<T | undefined> {
    const { noun, owner } = this.#kind;
    await assertSameService(this.#session(), this.#kind.noun, id, state.notes);
    try {
      return await request();
    } catch (error) {
      if (!hasCode(error, `${noun}_not_found`)) throw error;
    }
    const account = state.outputs[owner] as string;
    const { writtenFrom: caller } = await originOf(this.#session());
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
