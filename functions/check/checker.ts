/** The one decision that the authorizer, `requireKey` and the verify route all make. */
import { type Account, effectiveScope } from "../rules/accounts/account.ts";
import type { Environment } from "../rules/keys/environment.ts";
import type { Key } from "../rules/keys/key.ts";
import type { Scope } from "../rules/keys/scope.ts";
import type { KeyFormat } from "../rules/keys/token.ts";
import type { Allowance } from "../rules/limits/counters.ts";
import { limitSetsOver } from "../rules/limits/limit-sets.ts";
import { type Attempt, type Denial, limitDenial, scopeDenial, whyInvalid } from "../rules/refusals.ts";
import type { Price } from "../rules/routes/routes.ts";
import type { LogEntry } from "../runtime/log.ts";
import { type SignedUse, usageSecret } from "../runtime/usage-line.ts";
import { getChain } from "../store/accounts/reads.ts";
import type { FoundToken } from "../store/keys/tokens.ts";
import { assertKnown } from "../store/records.ts";
import type { Table } from "../store/table/table.ts";
import type { Check } from "../store/table/writes.ts";
import { AccountCache } from "./account-cache.ts";
import type { Presented } from "./find-credential.ts";
import { RunningTotals } from "./running-totals.ts";
import { Spender } from "./spend-limits.ts";
import { TokenFinder } from "./token-finder.ts";

/** A key's refusals share one item, so what a caller can put into them is cut short. */
const MOST_ROUTE_LENGTH = 200;
const MOST_ADDRESS_LENGTH = 64;

export interface Invalid {
  code: "invalid_credentials";
  /** For the log alone. */
  reason: string;
  key?: Key;
  /** Left out where the check must not show in the key's history. */
  token?: FoundToken["token"];
}

export interface Identified {
  code: "identified";
  key: Key;
  token: FoundToken["token"];
  tokenEndsAt: string | null;
  chain: Account[];
  /** Holds for as long as the token and its key stay as they are. */
  unchanged: Check;
}

export interface Judged {
  key: Key;
  token: FoundToken["token"];
  /** The key's scope under its accounts' ceilings. */
  scope: Scope;
  /** Of the limit that refused, or else of the one with the least left. */
  allowance?: Allowance | undefined;
  /** The least that any limit has left. */
  remaining?: number | undefined;
  /** The name of the limit that refused. */
  limit?: string | undefined;
  retryAfter?: number | undefined;
}

export type Verdict = Invalid | (Judged & Denial) | (Judged & { code: "valid" });

export interface Question extends Attempt, Price {
  environment: Environment;
  /** For the key's latest refusals. Never a concrete path, which may hold a secret. */
  route?: string | undefined;
  /** Set when no key may make this request. It is still told apart from a bad key, which gets a 401. */
  denial?: Denial | undefined;
  /** A key for which this gives a reason is treated as unknown. */
  whyHidden?: (key: Key) => string | undefined;
  /** The scopes of other routes that the backend could take the request for. The key must have these too. */
  otherScopes?: readonly string[] | undefined;
  /** The asker's own reasons to refuse a key that would otherwise pass. It runs before anything is spent, and may throw. */
  beforeSpending?: (judged: Judged, chain: Account[]) => Denial | undefined;
}

/** Lasts as long as the instance, and remembers what it may. Each call brings the table, with its own deadline. */
export class Checker {
  readonly spender: Spender = new Spender();
  readonly tokens: TokenFinder;
  /** Undefined where usage history is off. */
  readonly #runningTotals: RunningTotals | undefined;
  readonly #accounts = new AccountCache();

  constructor(keyFormat: KeyFormat, cacheMs = 0) {
    this.tokens = new TokenFinder(keyFormat, cacheMs);
    const secret = usageSecret();
    this.#runningTotals = secret && new RunningTotals(secret);
  }

  get keepsHistory(): boolean {
    return this.#runningTotals !== undefined;
  }

  /** Throws when the table fails, so that a fault is never mistaken for a bad key. */
  async check(table: Table, presented: Presented, question: Question): Promise<Verdict> {
    if ("reason" in presented) return { code: "invalid_credentials", reason: presented.reason };
    const found = await this.identify(table, presented.token, question.environment, "remembered");
    const reason = found.key && question.whyHidden?.(found.key);
    if (reason) return { code: "invalid_credentials", reason, key: found.key };
    if (found.code === "invalid_credentials") return found;

    const { key, token, chain } = found;
    const judged = { key, token, scope: effectiveScope(key.scope, chain) };
    // Most keys have no address list, and their checks never load the parser.
    const fromWrongAddress =
      key.allowed_ips && (await import("../rules/keys/allowed-ips.ts")).addressDenial(key, question.ip);
    const denial =
      fromWrongAddress ??
      question.denial ??
      scopeDenial(key.scope, chain, question) ??
      question.otherScopes?.map((scope) => scopeDenial(key.scope, chain, { ...question, scope })).find(Boolean) ??
      question.beforeSpending?.(judged, chain);
    if (denial) return { ...judged, ...denial };

    // With usage history, the last use goes by way of the log, and the check doesn't wait to write it.
    const use = this.#runningTotals ? undefined : { keyId: key.id, tokenId: token.id };
    const limitSets = limitSetsOver(key, chain, question.limits);
    const { over, least } = await this.spender.spend(table, limitSets, question.cost ?? 1, use);
    const left = { allowance: least, remaining: least?.remaining };
    if (!over) return { ...judged, ...left, code: "valid" };
    return { ...judged, ...left, ...over, ...limitDenial(over, question.cost) };
  }

  /** Whose working key this is. Spends nothing. */
  async identify(
    table: Table,
    presented: string,
    environment: Environment | undefined,
    accounts: "remembered" | "fresh",
  ): Promise<Identified | Invalid> {
    const known = accounts === "remembered" ? this.#accounts : undefined;
    const found = await this.tokens.find(table, presented, () => known?.prepare(table));
    if ("reason" in found) return { code: "invalid_credentials", reason: found.reason };
    assertKnown(found);
    const { key, token, endsAt, unchanged } = found;
    const reason = whyInvalid(key, endsAt, environment, Date.now());
    if (reason) return { code: "invalid_credentials", reason, key, token };

    const chain = await (known ? known.chain(table, key.lineage) : getChain(table, key.lineage));
    if (!chain) return { code: "invalid_credentials", reason: "account_deleted", key };
    chain.forEach(assertKnown);
    if (chain.some(({ disabled }) => disabled))
      return { code: "invalid_credentials", reason: "account_disabled", key, token };
    return { code: "identified", key, token, tokenEndsAt: endsAt, chain, unchanged };
  }

  /** Lets the instance that changed an account see the change at once. */
  forgetAccount(uid: string): void {
    this.#accounts.forget(uid);
  }

  /** Counts the check for usage history. What it returns must go into the check's log line, which is how the count travels. */
  countForHistory(verdict: Verdict, { route, ip, cost = 1 }: Question): SignedUse | undefined {
    const { code, key, token } = verdict;
    if (!this.#runningTotals || !key || !token) return undefined;
    const why =
      code !== "invalid_credentials" ? code : verdict.reason === "overlap_ended" ? "token_replaced" : verdict.reason;
    const refusal =
      code === "valid"
        ? undefined
        : {
            reason: why,
            route: route?.slice(0, MOST_ROUTE_LENGTH) ?? null,
            source_ip: ip?.slice(0, MOST_ADDRESS_LENGTH) ?? null,
            token_prefix: token.prefix,
          };
    return this.#runningTotals.count({ key_id: key.id, lineage: key.lineage, token_id: token.id, refusal }, cost);
  }
}

export function logFieldsOf(verdict: Verdict): Pick<LogEntry, "outcome" | "reason" | "key_id" | "account_id"> {
  const { code, key } = verdict;
  const reason = code === "valid" ? undefined : "reason" in verdict ? verdict.reason : verdict.message;
  return { outcome: code, reason, key_id: key?.id, account_id: key?.account_id };
}
