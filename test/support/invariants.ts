import { expect } from "vitest";
import { CACHE_VERSIONS_ID } from "../../functions/store/accounts/cache-versions.ts";
import { partitionOf } from "../../functions/store/layout.ts";
import { accountEntries, keyEntries } from "../../functions/store/search/index-entries.ts";
import { nameOf } from "../../functions/store/table/schema.ts";
import { tally } from "./service.ts";
import { scanTable } from "./table.ts";

/** Reads the whole table and checks that no change is half made. Returns its audit events. */
export async function expectWholeTable(url) {
  const items = await scanTable(url);
  const ofKind = (...kinds) =>
    items
      .filter(({ pk }) => kinds.includes(pk.split("#")[0]) && pk !== partitionOf("account", CACHE_VERSIONS_ID))
      .map((item) => ({ ...item, id: item.pk.split("#")[1], data: item.data && JSON.parse(item.data) }));
  const same = (what, actual, expected) => expect(actual.sort(), what).toEqual(expected.sort());
  const [keys, accounts, trusts] = [ofKind("KEYS"), ofKind("ACCOUNT"), ofKind("TRUSTS")];
  // A delete's pointer is removed after its transaction. If that fails, it is left to expire.
  const pointers = (kind) => ofKind(kind).flatMap(({ id, ttl }) => (ttl ? [] : id));

  same(
    "key pointers",
    pointers("KEY"),
    keys.map(({ sk }) => sk),
  );
  same(
    "trust pointers",
    pointers("TRUST"),
    trusts.map(({ sk }) => sk),
  );
  same(
    "children",
    ofKind("CHILDREN").map(({ sk }) => sk),
    accounts.map(({ uid }) => uid),
  );
  // What stays of a token that its key no longer lists has no name, no scope, and an end that has passed.
  const isBare = ({ data, ends_at }) =>
    data.name === "" && !data.role && JSON.stringify(data.scope.resources) === "{}" && Date.parse(ends_at) < Date.now();
  const entries = new Set(ofKind("INDEX").map(nameOf));
  const indexed = [...keys.map((item) => [item, keyEntries]), ...accounts.map((item) => [item, accountEntries])].filter(
    ([item]) => item.indexed === item.revision,
  );
  expect(
    indexed.flatMap(([{ data }, entriesOf]) => entriesOf(data).map(nameOf)).filter((name) => !entries.has(name)),
    "entries for search",
  ).toEqual([]);
  same(
    "tokens and their copies of the key",
    ofKind("TOKEN", "BCRYPT")
      .filter((token) => !isBare(token))
      .map(({ id, bcrypt, ends_at = null, data }) => JSON.stringify([bcrypt ?? id, ends_at, data])),
    keys.flatMap(({ data: { tokens, ...key } }) =>
      tokens.map(({ hash, ends_at }) => JSON.stringify([hash.value, ends_at, key])),
    ),
  );

  const holding = keys.filter(({ holds_slot }) => holds_slot).map(({ data }) => data);
  const countsAsActive = ({ revoked_at, expires_at }) => !revoked_at && !(Date.parse(expires_at) <= Date.now());
  expect(
    keys.filter(({ data, holds_slot }) => (holds_slot ? data.revoked_at : countsAsActive(data))),
    "slots held",
  ).toEqual([]);
  const slots = tally(holding.flatMap(({ lineage }) => lineage.map(({ uid }) => uid)));
  const children = tally(accounts.map(({ data }) => data.parent_id));
  same(
    "counts",
    accounts.map(({ id, slots_taken, sub_accounts }) => `${id} ${slots_taken} ${sub_accounts}`),
    accounts.map(({ id, uid }) => `${id} ${slots[uid] ?? 0} ${children[id] ?? 0}`),
  );
  const lasting = tally(
    holding.flatMap(({ lineage, expires_at }) => (expires_at ? [] : lineage.map(({ uid }) => uid))),
  );
  same(
    "counts of lasting and expiring slots",
    accounts.map(({ id, slots_lasting = 0, slots_expiring = 0 }) => `${id} ${slots_lasting} ${slots_expiring}`),
    accounts.map(({ id, uid }) => `${id} ${lasting[uid] ?? 0} ${(slots[uid] ?? 0) - (lasting[uid] ?? 0)}`),
  );
  same(
    "expiries",
    ofKind("EXPIRIES").map(({ id, sk }) => `${id} ${sk}`),
    holding.flatMap((key) =>
      key.expires_at ? key.lineage.map(({ uid }) => `${uid} ${key.expires_at}#${key.id}`) : [],
    ),
  );

  const events = [...new Map(ofKind("AUDIT").map(({ sk, data }) => [sk, data])).values()];
  same(
    "the keys' own logs",
    ofKind("KEYAUDIT").map(({ sk }) => sk),
    events.filter(({ key_id }) => key_id).map(({ id }) => id),
  );
  // A deleted account's keys go without events of their own.
  const gone = new Set(
    events.filter(({ action }) => action === "account.deleted").map(({ lineage }) => lineage.at(-1).uid),
  );
  const stands = ({ lineage }) => !gone.has(lineage.at(-1)?.uid);
  const keysWith = (...actions) =>
    events.filter((event) => stands(event) && actions.includes(event.action)).map(({ key_id }) => key_id);
  const kept = keys.filter(({ data }) => stands(data)).map(({ sk }) => sk);
  same("keys made", keysWith("key.created", "key.imported"), [...kept, ...keysWith("key.deleted")]);
  // Each write of a key adds one to its revision. Only giving up an expired slot has no event, and only a change to
  // its counters has an event and no write.
  const isOfCounters = ({ action }) => /credits_changed|usage_reset/.test(action);
  const eventCounts = tally(events.filter((event) => !isOfCounters(event)).map(({ key_id }) => key_id));
  expect(
    keys.filter(
      ({ sk, revision, data }) => !(Date.parse(data.expires_at) <= Date.now()) && revision !== eventCounts[sk],
    ),
    "events",
  ).toEqual([]);
  return events;
}
