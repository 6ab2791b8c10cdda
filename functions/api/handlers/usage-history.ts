import type { AccountTotal } from "../../contract/types.ts";
import { type Lineage, lineageOf, ownerOf, ROOT } from "../../rules/accounts/account.ts";
import { invalidField } from "../../rules/errors.ts";
import { timestamp } from "../../rules/time.ts";
import { type Counts, checksIn, plus, type Span, spanOf } from "../../rules/usage-history.ts";
import { existingUids } from "../../store/accounts/reads.ts";
import { getRefusals, lineageOfDeletedKey } from "../../store/history/last-uses-and-refusals.ts";
import { stepsOf, type Total, totalsBelow } from "../../store/history/reads.ts";
import type { Subjects } from "../../store/history/writes.ts";
import { getKey } from "../../store/keys/reads.ts";
import type { Table } from "../../store/table/table.ts";
import { type Call, type Handler, loadNamedChain, withChain } from "../call.ts";

/** A row is one day of one key or account that was in use. */
const MOST_ROWS = 50_000;
const ACCOUNTS_AT_ONCE = 25;

const sumOf = (parts: Counts[]): Counts => parts.reduce((sum, counts) => plus(sum, counts), {});

function busiestFirst(totals: Total[]): Total[] {
  const withChecks = totals
    .map((total) => ({ total, checks: checksIn(total.counts) }))
    .filter(({ checks }) => checks > 0);
  return withChecks
    .sort((a, b) => b.checks - a.checks || a.total.subject.localeCompare(b.total.subject))
    .map(({ total }) => total);
}

function countsView({ valid = 0, cost = 0, ...refused }: Counts): Pick<AccountTotal, "valid" | "cost" | "refused"> {
  return { valid, cost, refused };
}

type ReadTotals = (accountUid: string, subjects: Subjects) => Promise<Total[]>;

/** Reads the totals below one account after another, and refuses the request once they have taken too many rows. */
function totalsReader(table: Table, span: Span): ReadTotals {
  let rows = 0;
  const onRow = (): void => {
    if (++rows <= MOST_ROWS) return;
    throw invalidField(
      "by",
      `would add up over ${MOST_ROWS} daily rows; shorten the span, or name an account further down`,
    );
  };
  return (accountUid, subjects) => totalsBelow(table, accountUid, subjects, span, onRow);
}

/**
 * Finds the busiest keys in and below an account, looking into the busiest accounts first. Once it has enough keys, it
 * skips any account whose total is no higher than the quietest of those keys, since no key in that account could rank
 * higher.
 */
async function busiestKeys(read: ReadTotals, top: Lineage, wanted: number): Promise<Total[]> {
  let keys: Total[] = [];
  let waiting: Total[] = [];
  for (
    let opening = [ownerOf(top).uid];
    opening.length > 0;
    opening = waiting.splice(0, ACCOUNTS_AT_ONCE).map(({ subject }) => subject)
  ) {
    const below = (subjects: Subjects): Promise<Total[][]> => Promise.all(opening.map((uid) => read(uid, subjects)));
    const [ownKeys, accounts] = await Promise.all([below("keys"), below("accounts")]);
    keys = busiestFirst([...keys, ...ownKeys.flat()]).slice(0, wanted);
    const least = checksIn(keys[wanted - 1]?.counts ?? {});
    waiting = busiestFirst([...waiting, ...accounts.flat()]).filter(({ counts }) => checksIn(counts) > least);
  }
  return keys;
}

/**
 * Ranks an account's own keys, taken together, and each account directly below it. No row is stored for its own keys,
 * so their count is the account's total less the accounts below. The total is read first. Otherwise checks of a
 * sub-account that were recorded between the two reads would be put down to the account's own keys.
 */
async function busiestAccounts(table: Table, read: ReadTotals, lineage: Lineage, span: Span): Promise<Total[]> {
  const { id, uid } = ownerOf(lineage);
  const all = sumOf([...(await stepsOf(table, lineage, undefined, span)).values()]);
  const below = await read(uid, "accounts");
  return busiestFirst([
    { subject: uid, id, counts: plus(all, sumOf(below.map(({ counts }) => counts)), -1) },
    ...below,
  ]);
}

/** A deleted account's id may be another's by now, so its row says that it is gone. */
async function accountRows(table: Table, totals: Total[]): Promise<AccountTotal[]> {
  const existing = await existingUids(
    table,
    totals.map(({ id, subject }) => ({ id, uid: subject })),
  );
  return totals.map(({ id, subject, counts }) => ({
    account_id: id,
    ...countsView(counts),
    ...(subject !== ROOT && !existing.has(subject) && { deleted: true }),
  }));
}

/** A key's history outlives the key. For a deleted key, the items with its last uses and refusals say whose it was. */
async function lineageOfKey(call: Call, id: string): Promise<Lineage> {
  const found = (await getKey(call.table, id)) ?? (await lineageOfDeletedKey(call.table, id));
  return (await withChain(call, "key", found)).lineage;
}

export const getUsage: Handler<"getUsage"> = async (call, { query }) => {
  const { table } = call;
  const { key_id, by, limit } = query;
  const span = spanOf(query, Date.now());
  const lineage = key_id ? await lineageOfKey(call, key_id) : lineageOf(await loadNamedChain(call, query.account_id));
  if (by === undefined) {
    const steps = await stepsOf(table, lineage, key_id, span);
    return { data: [...steps].map(([start, counts]) => ({ start: timestamp(start), ...countsView(counts) })) };
  }
  const read = totalsReader(table, span);
  const totals =
    by === "key" ? await busiestKeys(read, lineage, limit + 1) : await busiestAccounts(table, read, lineage, span);
  const shown = totals.slice(0, limit);
  const data =
    by === "key"
      ? shown.map(({ id, counts }) => ({ key_id: id, ...countsView(counts) }))
      : await accountRows(table, shown);
  return totals.length > limit ? { data, truncated: true } : { data };
};

export const listRefusals: Handler<"listRefusals"> = async (call) => {
  const { key } = await withChain(call, "key", await getKey(call.table, call.id));
  const refusals = await getRefusals(call.table, key.id);
  return {
    data: refusals.map(({ at, reason, route, source_ip, token_prefix }) => ({
      at: timestamp(at),
      reason,
      route,
      source_ip,
      token_prefix,
    })),
  };
};
