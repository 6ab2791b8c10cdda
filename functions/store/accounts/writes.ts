import { type Account, type AccountRef, ownerOf } from "../../rules/accounts/account.ts";
import type { ChangeRecord } from "../changes/commit.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { encode, textIn } from "../records.ts";
import { accountEntries, commitIndexed, indexWrites } from "../search/index-entries.ts";
import { type Page, type PageRequest, readPage } from "../table/pagination.ts";
import { FIRST_FORMAT, type ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type ConditionCheck, IS_NEW, type Write } from "../table/writes.ts";
import { taskWrite } from "../upkeep-tasks.ts";
import { cacheVersionWrite } from "./cache-version-writes.ts";
import { FEWER_THAN_FREE_TAKEN, freeSlotValues } from "./key-slots.ts";
import { accountIn, readAccount, type StoredAccount } from "./reads.ts";

/**
 * The account's stored record, without its counts. Those are separate attributes, so that creating a key and editing
 * the account never overwrite each other.
 */
function recordOf(account: Account): { data: string; v: number } {
  const { findings, revision, slots, notes, subAccounts, isIndexed, ...record } = account as StoredAccount;
  return encode(readAccount, record);
}

/** An account as it will stand once it has been created. */
export function asNew(account: Account): StoredAccount {
  const slots = { taken: 0, lasting: 0, expiring: 0, given: 0 };
  return {
    ...account,
    findings: { format: FIRST_FORMAT, unknown: [] },
    revision: 1,
    slots,
    notes: [],
    subAccounts: 0,
    isIndexed: true,
  };
}

/** Keeps something from being added to an account that has just been deleted. */
export function stillExists({ id, uid }: AccountRef): ConditionCheck {
  return { check: itemKey("account", id), condition: "#uid = :uid", values: { uid } };
}

/**
 * A condition that the account hasn't changed since it was read, for a change that relies on it but doesn't write it.
 */
export function accountUnchanged({ id, uid, revision }: StoredAccount): ConditionCheck {
  return {
    check: itemKey("account", id),
    condition: "#uid = :uid AND #revision = :revision",
    values: { uid, revision },
  };
}

function childKey(account: Account): ItemKey {
  return itemKey("children", ownerOf(account.lineage.slice(0, -1)).uid, account.uid);
}

/** Fails at the limit, and if the parent's settings have changed since they were read. */
function addChild({ id, uid, revision, limits }: StoredAccount): Write {
  return {
    update: itemKey("account", id),
    expression: "ADD #sub_accounts :one",
    condition: "#uid = :uid AND #revision = :revision AND #sub_accounts < :limit",
    values: { one: 1, uid, revision, limit: limits.max_sub_accounts },
  };
}

function removeChild({ id, uid }: AccountRef): Write {
  return {
    update: itemKey("account", id),
    expression: "ADD #sub_accounts :minusOne",
    condition: "#uid = :uid",
    values: { minusOne: -1, uid },
  };
}

/** `parent` is undefined for `root`, which has no limits and so no item. */
export function createAccount(
  table: Table,
  account: Account,
  parent: StoredAccount | undefined,
  changeRecord: ChangeRecord,
): Promise<void> {
  const counts = { revision: 1, indexed: 1, slots_taken: 0, sub_accounts: 0 };
  const writes: Write[] = [
    {
      put: { ...itemKey("account", account.id), uid: account.uid, ...recordOf(account), ...counts },
      condition: IS_NEW,
    },
    { put: { ...childKey(account), account_id: account.id } },
  ];
  if (parent) writes.push(addChild(parent));
  return commitIndexed(table, writes, indexWrites([], accountEntries(account)), changeRecord);
}

export function updateAccount(
  table: Table,
  before: StoredAccount,
  edited: StoredAccount,
  changeRecord: ChangeRecord,
): Promise<void> {
  const write: Write = {
    update: itemKey("account", edited.id),
    expression: "SET #data = :data, #v = :v, #revision = :next, #indexed = :next",
    condition: "#uid = :uid AND #revision = :revision",
    values: { ...recordOf(edited), uid: edited.uid, revision: edited.revision, next: edited.revision + 1 },
  };
  return commitIndexed(
    table,
    [write, cacheVersionWrite(edited)],
    indexWrites(accountEntries(before), accountEntries(edited), before.isIndexed),
    changeRecord,
  );
}

/**
 * Deletes an account that had no active key when it was read. Its remaining keys and trusts become unreachable, and
 * upkeep removes them. `balance` is the condition from `readLostBalance`.
 */
export function deleteAccount(
  table: Table,
  account: StoredAccount,
  balance: ConditionCheck[],
  changeRecord: ChangeRecord,
): Promise<void> {
  const { id, uid, revision, slots } = account;
  const writes: (Write | ConditionCheck)[] = [
    ...balance,
    {
      delete: itemKey("account", id),
      condition: `#uid = :uid AND #revision = :revision AND #sub_accounts = :none AND ${FEWER_THAN_FREE_TAKEN}`,
      values: { uid, revision, none: 0, ...freeSlotValues(slots, 1) },
    },
    { delete: childKey(account) },
    taskWrite("purge", account),
    cacheVersionWrite(account),
  ];
  const parent = account.lineage.at(-2);
  if (parent) writes.push(removeChild(parent));
  return commitIndexed(table, writes, indexWrites(accountEntries(account), []), changeRecord);
}

export function listAccounts(table: Table, parentUid: string, request: PageRequest): Promise<Page<StoredAccount>> {
  return readPage(table, partitionOf("children", parentUid), request, async (children) => {
    const keys = children.map((child) => itemKey("account", textIn(child, "account_id")));
    const items = await table.getMany(keys);
    return items.map((item, index) => (item && item.uid === children[index]?.sk ? accountIn(item) : undefined));
  });
}
