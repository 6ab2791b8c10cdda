/** The one decision that the authorizer, `requireKey` and the verify route all make. */
import { type Account, type AccountRef, effectiveScope } from "../keys/account.ts";
import type { Environment } from "../keys/environment.ts";
import type { Key } from "../keys/key.ts";
import type { Allowance } from "../keys/limits.ts";
import type { Scope } from "../keys/scope.ts";
import type { KeyFormat } from "../keys/token.ts";
import { type Attempt, addressDenial, type Denial, limitDenial, scopeDenial, whyInvalid } from "../keys/verdict.ts";
import { chainOf, getSameAccount, type StoredAccount } from "../store/account-reads.ts";
import type { Check } from "../store/items.ts";
import { assertKnown } from "../store/records.ts";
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
  /** Holds for as long as the token and its key stay as they are. */
  unchanged: Check;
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
  /** A key for which this gives a reason is treated as unknown. */
  whyHidden?: (key: Key) => string | undefined;
}

/** Lasts as long as the instance, and remembers what it may. Each call brings the table, with its own deadline. */
export class Checker {
  readonly spender: Spender = new Spender();
  readonly #tokens: TokenFinder;
  readonly #accounts = new Remembered<StoredAccount>(ACCOUNT_MEMORY_MS, MOST_ACCOUNTS);

  constructor(keyFormat: KeyFormat, cacheMs = 0) {
    this.#tokens = new TokenFinder(keyFormat, cacheMs);
  }

  /** Throws when the table fails, so that a fault is never mistaken for a bad key. */
  async check(table: Table, presented: Presented, question: Question): Promise<Verdict> {
    if ("reason" in presented) return { code: "invalid_credentials", reason: presented.reason };
    const found = await this.identify(table, presented.token, question.environment, "remembered");
    if (found.code === "invalid_credentials") return found;
    const { key, chain } = found;
    const reason = question.whyHidden?.(key);
    if (reason) return { code: "invalid_credentials", reason, key };

    const judged = { key, scope: effectiveScope(key.scope, chain) };
    const denial = addressDenial(key, question.ip) ?? question.denial ?? scopeDenial(key.scope, chain, question);
    if (denial) return { ...judged, ...denial };

    const spending = await this.spender.spend(table, key, chain, question.cost ?? 1);
    if (!spending.over) return { ...judged, code: "valid", allowance: spending.allowance };
    return { ...judged, ...spending.over, ...limitDenial(spending.over.code) };
  }

  /** Whose working key this is. Spends nothing. */
  async identify(
    table: Table,
    token: string,
    environment: Environment | undefined,
    accounts: "remembered" | "fresh",
  ): Promise<Identified | Invalid> {
    const found = await this.#tokens.find(table, token);
    if ("reason" in found) return { code: "invalid_credentials", reason: found.reason };
    assertKnown(found);
    const { key, endsAt, unchanged } = found;
    const reason = whyInvalid(key, endsAt, environment, Date.now());
    if (reason) return { code: "invalid_credentials", reason, key };

    const read = (ref: AccountRef): Promise<StoredAccount | undefined> => getSameAccount(table, ref);
    const chain = await chainOf(
      key.lineage,
      accounts === "fresh" ? read : (ref) => this.#accounts.get(ref.uid, () => read(ref)),
    );
    if (!chain) return { code: "invalid_credentials", reason: "account_deleted", key };
    chain.forEach(assertKnown);
    if (chain.some(({ disabled }) => disabled)) return { code: "invalid_credentials", reason: "account_disabled", key };
    return { code: "identified", key, tokenEndsAt: endsAt, chain, unchanged };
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
