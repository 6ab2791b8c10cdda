/** The one decision that the authorizer, `requireKey` and the verify route all make. */
import { type Account, type AccountRef, effectiveScope } from "../keys/account.ts";
import type { Key } from "../keys/key.ts";
import type { Allowance } from "../keys/limits.ts";
import type { Scope } from "../keys/scope.ts";
import type { Environment, KeyFormat } from "../keys/token.ts";
import { type Attempt, addressDenial, type Denial, limitDenial, scopeDenial, whyInvalid } from "../keys/verdict.ts";
import { chainOf, getSameAccount } from "../store/account-reads.ts";
import type { Table } from "../store/table.ts";
import type { Presented } from "./credentials.ts";
import { Remembered } from "./remembered.ts";
import { Spender } from "./spender.ts";
import { TokenFinder } from "./token-finder.ts";

/** A change to an account must take effect within 30 seconds, and a check can take up to 8 of them. */
const ACCOUNT_MEMORY_MS = 20_000;
const MOST_ACCOUNTS = 1000;

export interface Invalid {
  code: "invalid_credentials";
  /** For the log alone. */
  reason: string;
  key?: Key;
}

export interface Identified {
  code: "identified";
  key: Key;
  tokenEndsAt: string | null;
  chain: Account[];
}

interface Judged {
  key: Key;
  /** The key's scope under its accounts' ceilings. */
  scope: Scope;
  allowance?: Allowance | undefined;
  retryAfter?: number | undefined;
}

export type Verdict = Invalid | (Judged & Denial) | (Judged & { code: "valid" });

export interface Question extends Attempt {
  environment: Environment;
  cost?: number;
  /** Set when no key may make this request. It is still told apart from a bad key, which gets a 401. */
  denial?: Denial | undefined;
  /** A key that fails this is treated as unknown. */
  isVisible?: (key: Key) => boolean;
}

export class Checker {
  readonly spender: Spender;
  readonly #table: Table;
  readonly #tokens: TokenFinder;
  readonly #accounts = new Remembered<Account>(ACCOUNT_MEMORY_MS, MOST_ACCOUNTS);

  constructor(table: Table, keyFormat: KeyFormat, cacheMs = 0) {
    this.#table = table;
    this.#tokens = new TokenFinder(table, keyFormat, cacheMs);
    this.spender = new Spender(table);
  }

  /** Throws when the table fails, so that a fault is never mistaken for a bad key. */
  async check(presented: Presented, question: Question): Promise<Verdict> {
    if ("reason" in presented) return { code: "invalid_credentials", reason: presented.reason };
    const found = await this.identify(presented.token, question.environment, "remembered");
    if (found.code === "invalid_credentials") return found;
    const { key, chain } = found;
    if (question.isVisible?.(key) === false) return { code: "invalid_credentials", reason: "other_account", key };

    const judged = { key, scope: effectiveScope(key.scope, chain) };
    const denial = addressDenial(key, question.ip) ?? question.denial ?? scopeDenial(key.scope, chain, question);
    if (denial) return { ...judged, ...denial };

    const spending = await this.spender.spend(key, chain, question.cost ?? 1);
    if (!spending.over) return { ...judged, code: "valid", allowance: spending.allowance };
    return { ...judged, ...spending.over, ...limitDenial(spending.over.code) };
  }

  /** Whose working key this is. Spends nothing. */
  async identify(
    token: string,
    environment: Environment | undefined,
    accounts: "remembered" | "fresh",
  ): Promise<Identified | Invalid> {
    const found = await this.#tokens.find(token);
    if ("reason" in found) return { code: "invalid_credentials", reason: found.reason };
    const { key, endsAt } = found;
    const reason = whyInvalid(key, endsAt, environment, Date.now());
    if (reason) return { code: "invalid_credentials", reason, key };

    const read = (ref: AccountRef): Promise<Account | undefined> => getSameAccount(this.#table, ref);
    const chain = await chainOf(
      key.lineage,
      accounts === "fresh" ? read : (ref) => this.#accounts.get(ref.uid, () => read(ref)),
    );
    if (!chain) return { code: "invalid_credentials", reason: "account_deleted", key };
    if (chain.some(({ disabled }) => disabled)) return { code: "invalid_credentials", reason: "account_disabled", key };
    return { code: "identified", key, tokenEndsAt: endsAt, chain };
  }

  /** Lets the instance that changed an account see the change at once. */
  forgetAccount(uid: string): void {
    this.#accounts.forget(uid);
  }
}

/** The fields of a verdict that belong in the log. */
export function loggable(verdict: Verdict): { outcome: string; reason?: string; key_id?: string; account_id?: string } {
  const reason = verdict.code === "valid" ? undefined : "reason" in verdict ? verdict.reason : verdict.message;
  return { outcome: verdict.code, reason, key_id: verdict.key?.id, account_id: verdict.key?.account_id };
}
