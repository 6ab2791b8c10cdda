/** Decides whether a request's key lets it in. The authorizer, `requireKey` and the verify route all use this code. */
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
import type { ConditionCheck } from "../store/table/writes.ts";
import { AccountCache } from "./account-cache.ts";
import type { Presented } from "./find-credential.ts";
import { RunningTotals } from "./running-totals.ts";
import { Spender } from "./spend-limits.ts";
import { TokenFinder } from "./token-finder.ts";

/** A key's latest refusals are all stored in one item, so the texts that a caller controls are cut to these lengths. */
const MOST_ROUTE_LENGTH = 200;
const MOST_ADDRESS_LENGTH = 64;

export interface Invalid {
  code: "invalid_credentials";
  /** Why the key is not valid. This goes only to the log, and the caller is never told. */
  reason: string;
  key?: Key;
  /** Left out when the check must not be counted in the key's usage history. */
  token?: FoundToken["token"];
}

export interface Identified {
  code: "identified";
  key: Key;
  token: FoundToken["token"];
  tokenEndsAt: string | null;
  chain: Account[];
  /** A condition for a later transaction, which fails if the token or its key has changed since this read. */
  unchanged: ConditionCheck;
}

export interface Judged {
  key: Key;
  token: FoundToken["token"];
  /** The key's scope under its accounts' ceilings. */
  scope: Scope;
  /** What is left of the limit that refused the request. If none did, it is that of the limit with the least left. */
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
  /** The matched route, to show among the key's latest refusals. Never the concrete path, which may hold a secret. */
  route?: string | undefined;
  /**
   * Set when no key may make this request, as on an unlisted route. The key is still looked up, so that a bad key gets
   * a 401 and only a valid one gets this denial.
   */
  denial?: Denial | undefined;
  /** Returns a reason if the asker may not see the key, which is then treated as unknown. */
  whyHidden?: (key: Key) => string | undefined;
  /** The scopes of other routes that the backend could take the request for. The key must have these too. */
  otherScopes?: readonly string[] | undefined;
  /** The asker's own reasons to refuse a key that would otherwise pass. It runs before anything is spent, and may throw. */
  beforeSpending?: (judged: Judged, chain: Account[]) => Denial | undefined;
}

/**
 * Checks keys. One checker lasts as long as the instance, so that its caches do too. Each call passes in the table,
 * because the table carries that request's deadline.
 */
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
    const found = await this.identify(table, presented.token, question.environment, "cached");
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

    // With usage history on, the usage function records the last use from the log line, so the check needn't write it.
    const use = this.#runningTotals ? undefined : { keyId: key.id, tokenId: token.id };
    const limitSets = limitSetsOver(key, chain, question.limits);
    const { over, least } = await this.spender.spend(table, limitSets, question.cost ?? 1, use);
    const left = { allowance: least, remaining: least?.remaining };
    if (!over) return { ...judged, ...left, code: "valid" };
    return { ...judged, ...left, ...over, ...limitDenial(over, question.cost) };
  }

  /** Finds the key that a token belongs to, and makes sure that the key and its accounts work. It spends no limit. */
  async identify(
    table: Table,
    presented: string,
    environment: Environment | undefined,
    accounts: "cached" | "fresh",
  ): Promise<Identified | Invalid> {
    const known = accounts === "cached" ? this.#accounts : undefined;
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

  /**
   * Counts the check for usage history. The caller must put the result in the check's log line, since the usage
   * function reads the counts from the log.
   */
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
