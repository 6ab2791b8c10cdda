import type { AccountTotal } from "../../contract/types.ts";
import { type Lineage, lineageOf, ownerOf } from "../../keys/account.ts";
import { invalidField } from "../../keys/errors.ts";
import { type Counts, checksIn, plus, type Span, spanOf, startOf, startsIn } from "../../keys/history.ts";
import { timestamp } from "../../keys/time.ts";
import { groupsOf } from "../../runtime/batches.ts";
import { type Hour, hoursBelow, hoursOf, type Subjects } from "../../store/history.ts";
import { getKey } from "../../store/key-reads.ts";
import type { Table } from "../../store/table.ts";
import { getRefusals, lineageFromTraces } from "../../store/traces.ts";
import { type Call, type Handler, loadNamedChain, withChain } from "../service.ts";

/** A row is one day of one key or account that was in use. */
const MOST_ROWS = 50_000;
const ACCOUNTS_AT_ONCE = 25;

interface Total {
  /** The key's id or the account's uid. */
  subject: string;
  id: string;
  counts: Counts;
}

const sumOf = (parts: { counts: Counts }[]): Counts => parts.reduce<Counts>((sum, { counts }) => plus(sum, counts), {});

function busiestFirst(totals: Total[]): Total[] {
  const withChecks = totals
    .map((total) => ({ total, checks: checksIn(total.counts) }))
    .filter(({ checks }) => checks > 0);
  return withChecks
    .sort((a, b) => b.checks - a.checks || a.total.subject.localeCompare(b.total.subject))
    .map(({ total }) => total);
}

function countsView({ valid = 0, cost = 0, ...refused }: Counts): Omit<AccountTotal, "account_id"> {
  return { valid, cost, refused };
}

type ReadTotals = (accountUid: string, subjects: Subjects) => Promise<Total[]>;

/** Reads the totals below one account after another, and refuses the request once they have taken too many rows. */
function totalsReader(table: Table, span: Span): ReadTotals {
  let rowsLeft = MOST_ROWS;
  return async (accountUid, subjects) => {
    const { hours, rows } = await hoursBelow(table, accountUid, subjects, span, Math.max(0, rowsLeft) + 1);
    rowsLeft -= rows;
    if (rowsLeft < 0)
      throw invalidField(
        "by",
        `would add up over ${MOST_ROWS} daily rows; shorten the span, or name an account further down`,
      );
    return groupsOf(hours, ({ subject }) => subject).map((same) => ({ ...(same[0] as Hour), counts: sumOf(same) }));
  };
}

/** Busy accounts are opened first. One that is quieter in all than the last key wanted can hold none that is wanted. */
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

/** The account's own keys have what those below it leave of its total. That is read first, so it is never too much. */
async function busiestAccounts(table: Table, read: ReadTotals, lineage: Lineage, span: Span): Promise<Total[]> {
  const { id, uid } = ownerOf(lineage);
  const all = sumOf(await hoursOf(table, lineage, undefined, span));
  const below = await read(uid, "accounts");
  return busiestFirst([{ subject: uid, id, counts: plus(all, sumOf(below), -1) }, ...below]);
}

/** A key's history outlives it, so for a deleted key its traces say whose it was. */
async function lineageOfKey(call: Call, id: string): Promise<Lineage> {
  const found = (await getKey(call.table, id)) ?? (await lineageFromTraces(call.table, id));
  return (await withChain(call, "key", found)).lineage;
}

export const getUsage: Handler<"getUsage"> = async (call, { query }) => {
  const { table } = call;
  const { key_id, by, limit } = query;
  const span = spanOf(query, Date.now());
  const lineage = key_id ? await lineageOfKey(call, key_id) : lineageOf(await loadNamedChain(call, query.account_id));
  if (by === undefined) {
    const steps = groupsOf(await hoursOf(table, lineage, key_id, span), ({ start }) =>
      String(startOf(span.step, start)),
    );
    const sums = new Map(steps.map((hours) => [startOf(span.step, (hours[0] as Hour).start), sumOf(hours)]));
    return { data: startsIn(span).map((start) => ({ start: timestamp(start), ...countsView(sums.get(start) ?? {}) })) };
  }
  const read = totalsReader(table, span);
  const totals =
    by === "key" ? await busiestKeys(read, lineage, limit + 1) : await busiestAccounts(table, read, lineage, span);
  const shown = totals.slice(0, limit);
  const data =
    by === "key"
      ? shown.map(({ id, counts }) => ({ key_id: id, ...countsView(counts) }))
      : shown.map(({ id, counts }) => ({ account_id: id, ...countsView(counts) }));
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
