/** Runs one search, and builds the reply's row for each key or account that it finds. */
import type { SearchResult } from "../../contract/types.ts";
import { type AccountRef, ownerOf } from "../../rules/accounts/account.ts";
import { DEFAULT_SHAPE, shapeOf, tokenIdOf } from "../../rules/keys/token.ts";
import { problemOf } from "../../rules/keys/why-not-working.ts";
import type { Counters } from "../../rules/limits/counters.ts";
import { type LimitUsage, limitSetsOver } from "../../rules/limits/limit-sets.ts";
import { covers } from "../../rules/privilege.ts";
import { accountPhrases, phrasesOf, readQuery, UUID, withoutTokens, wordsOf } from "../../rules/search.ts";
import { countActiveKeys } from "../../store/accounts/count-active-keys.ts";
import { chainOf, getSameAccount, type StoredAccount } from "../../store/accounts/reads.ts";
import { getCounters } from "../../store/counters/counters.ts";
import { getLastUse } from "../../store/history/last-use.ts";
import { getKey, getKeyOf, type StoredKey } from "../../store/keys/reads.ts";
import { isKnown, TooNew } from "../../store/records.ts";
import { type Entry, type Lookup, termOf } from "../../store/search/index-entries.ts";
import type { Call } from "../call.ts";
import { accountView, keyView } from "../views.ts";
import { PrefixQuery } from "./search-prefixes.ts";

type MatchedBy = Extract<SearchResult, { key: unknown }>["matched_by"];

/** One request's search. It reads each account once. */
export class Search {
  readonly #call: Call;
  readonly #text: string;
  readonly #prefixes: PrefixQuery;
  readonly #phrase: string;
  readonly #accounts = new Map<string, Promise<StoredAccount | undefined>>();
  readonly #counters = new Map<string, Promise<Counters>>();

  constructor(call: Call, query: string) {
    const { text } = readQuery(query);
    this.#call = call;
    this.#text = text;
    this.#prefixes = new PrefixQuery(query, call.settings.keyFormat);
    this.#phrase = wordsOf(text).join(" ");
  }

  /** The key whose whole token or id the text is. */
  async exact(): Promise<SearchResult | undefined> {
    const { table, checker } = this.#call;
    const found = await checker.tokens.find(table, this.#text);
    const byToken =
      "key" in found &&
      (await this.#keyRow(
        await getKeyOf(table, ownerOf(found.key.lineage).uid, found.key.id),
        "token",
        found.token.id,
      ));
    return (
      byToken || (UUID.test(this.#text) ? this.#keyRow(await getKey(table, this.#text.toLowerCase()), "id") : undefined)
    );
  }

  lookups(): Lookup[] {
    const text = this.#text;
    const { keyFormat } = this.#call.settings;
    // A whole token that finds no key must not find one that is only named after it.
    if ([DEFAULT_SHAPE, shapeOf(keyFormat)].some((shape) => shape.test(text))) return [];
    const phrase: Lookup = { kind: "phrase", text: wordsOf(withoutTokens(text)).join(" ") };
    return [...this.#prefixes.lookups, ...(this.#phrase ? [phrase] : [])];
  }

  /**
   * The row for an index entry, or undefined. Several entries can lead to the same record. Only one of them gives a
   * row, so that the record doesn't appear again on a later page.
   */
  async rowFor({ kind }: Lookup, { term, to }: Entry): Promise<SearchResult | undefined> {
    if (!to) return undefined;
    if ("accountId" in to) {
      const account = await this.#account({ id: to.accountId, uid: to.uid });
      return account && this.#isFirstMatch(term, accountPhrases(account)) ? this.#accountRow(account) : undefined;
    }
    const stored = await getKeyOf(this.#call.table, to.accountUid, to.keyId);
    if (!stored) return undefined;
    const { key } = stored;
    if (this.#prefixes.matches(key.key_prefix))
      return kind === "prefix" && term === key.key_prefix ? this.#keyRow(stored, "prefix") : undefined;
    const named = phrasesOf(key.name);
    if (kind === "phrase") return this.#isFirstMatch(term, named) ? this.#keyRow(stored, "name") : undefined;
    const isEarlierToken = this.#prefixes.holds(term) && !named.some((phrase) => this.#matchesPhrase(phrase));
    return isEarlierToken ? this.#keyRow(stored, "prefix", to.tokenId) : undefined;
  }

  #matchesPhrase(phrase: string): boolean {
    return this.#phrase !== "" && phrase.startsWith(this.#phrase);
  }

  #isFirstMatch(term: string, phrases: string[]): boolean {
    const first = phrases.find((phrase) => this.#matchesPhrase(phrase));
    return first !== undefined && termOf(first) === term;
  }

  #account(ref: AccountRef): Promise<StoredAccount | undefined> {
    if (!this.#accounts.has(ref.uid)) this.#accounts.set(ref.uid, getSameAccount(this.#call.table, ref));
    return this.#accounts.get(ref.uid) as Promise<StoredAccount | undefined>;
  }

  /** Undefined unless the principal covers the record and its accounts are still there. */
  async #chainOf(record: StoredKey | StoredAccount): Promise<StoredAccount[] | undefined> {
    return covers(this.#call.principal, record) ? chainOf(record.lineage, (ref) => this.#account(ref)) : undefined;
  }

  async #accountRow(account: StoredAccount): Promise<SearchResult | undefined> {
    const { table, plans } = this.#call;
    const chain = await this.#chainOf(account);
    return (
      chain && {
        account: accountView(
          account,
          chain.slice(0, -1),
          await countActiveKeys(table, account, Date.now()),
          await plans.for(table, chain),
        ),
      }
    );
  }

  /**
   * Reads the counters of the quotas and balances that could be stopping a key. If a newer release stored the key or
   * one of its accounts, its limits can't be judged, and none is read.
   */
  async #limitUsages(stored: StoredKey, chain: StoredAccount[]): Promise<LimitUsage[]> {
    const limitSets = [stored, ...chain].every(isKnown) ? limitSetsOver(stored.key, chain) : [];
    const lasting = limitSets.filter(({ counterLimits }) => counterLimits.some(({ isWindow }) => !isWindow));
    return Promise.all(
      lasting.map(async (limitSet) => {
        const reading =
          this.#counters.get(limitSet.id) ?? getCounters(this.#call.table, limitSet.id).catch(unlessTooNew);
        this.#counters.set(limitSet.id, reading);
        return { ...limitSet, seen: await reading };
      }),
    );
  }

  async #keyRow(
    stored: StoredKey | undefined,
    matched_by: MatchedBy,
    tokenId?: string,
  ): Promise<SearchResult | undefined> {
    const chain = stored && (await this.#chainOf(stored));
    if (!chain) return undefined;
    const { table } = this.#call;
    const { key } = stored;
    const [lastUse, limitUsages] = await Promise.all([getLastUse(table, key.id), this.#limitUsages(stored, chain)]);
    const token =
      tokenId === undefined
        ? undefined
        : (key.tokens.find(({ hash }) => tokenIdOf(hash.value) === tokenId) ?? "dropped");
    return {
      key: keyView(key, lastUse.at),
      problem: problemOf({ key, chain, limitUsages, token }, Date.now()),
      matched_by,
    };
  }
}

/** One key's counters that a newer release stored must not fail the whole page. */
function unlessTooNew(error: unknown): Record<string, never> {
  if (error instanceof TooNew) return {};
  throw error;
}
