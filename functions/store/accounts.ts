import { type Account, ownerOf } from "../keys/account.ts";
import { accountIn, type StoredAccount } from "./account-reads.ts";
import { commit, type Receipt } from "./commit.ts";
import { IS_NEW, type Write } from "./items.ts";
import { type ItemKey, itemKey, partitionOf } from "./layout.ts";
import { type Page, type PageRequest, readPage } from "./pages.ts";
import type { Table } from "./table.ts";

/** Counts are attributes of their own, so that a create and an edit of the account never overwrite each other. */
function recordOf(account: Account): string {
  const { revision: _revision, slotsTaken: _slots, subAccounts: _subAccounts, ...record } = account as StoredAccount;
  return JSON.stringify(record);
}

function childKey(account: Account): ItemKey {
  return itemKey("children", ownerOf(account.lineage.slice(0, -1)).uid, account.uid);
}

type Count = "slots_taken" | "sub_accounts";

/** Fails at the limit, and if the account's settings have changed since they were read. */
export function countUp(account: StoredAccount, count: Count, limit: number): Write {
  const limited = Number.isFinite(limit);
  return {
    update: itemKey("account", account.id),
    expression: `ADD #${count} :one`,
    condition: `#uid = :uid AND #revision = :revision${limited ? ` AND #${count} < :limit` : ""}`,
    values: { one: 1, uid: account.uid, revision: account.revision, limit: limited ? limit : undefined },
  };
}

export function countDown({ id, uid }: { id: string; uid: string }, count: Count): Write {
  return {
    update: itemKey("account", id),
    expression: `ADD #${count} :minusOne`,
    condition: "#uid = :uid",
    values: { minusOne: -1, uid },
  };
}

/** `parent` is undefined for `root`, which has no limits and so no item. */
export function createAccount(
  table: Table,
  account: Account,
  parent: StoredAccount | undefined,
  receipt: Receipt,
): Promise<void> {
  const counts = { revision: 1, slots_taken: 0, sub_accounts: 0 };
  const writes: Write[] = [
    {
      put: { ...itemKey("account", account.id), uid: account.uid, data: recordOf(account), ...counts },
      condition: IS_NEW,
    },
    { put: { ...childKey(account), account_id: account.id } },
  ];
  if (parent) writes.push(countUp(parent, "sub_accounts", parent.limits.max_sub_accounts));
  return commit(table, writes, receipt);
}

export function updateAccount(table: Table, edited: StoredAccount, receipt: Receipt): Promise<void> {
  const write: Write = {
    update: itemKey("account", edited.id),
    expression: "SET #data = :data, #revision = :next",
    condition: "#uid = :uid AND #revision = :revision",
    values: { data: recordOf(edited), uid: edited.uid, revision: edited.revision, next: edited.revision + 1 },
  };
  return commit(table, [write], receipt);
}

export function deleteAccount(table: Table, account: Account, receipt: Receipt): Promise<void> {
  const writes: Write[] = [
    {
      delete: itemKey("account", account.id),
      condition: "#uid = :uid AND #slots_taken = :none AND #sub_accounts = :none",
      values: { uid: account.uid, none: 0 },
    },
    { delete: childKey(account) },
  ];
  const parent = account.lineage.at(-2);
  if (parent) writes.push(countDown(parent, "sub_accounts"));
  return commit(table, writes, receipt);
}

export function listAccounts(table: Table, parentUid: string, request: PageRequest): Promise<Page<StoredAccount>> {
  return readPage(table, partitionOf("children", parentUid), request, async (children) => {
    const keys = children.map((child) => itemKey("account", child.account_id as string));
    const items = await table.getMany(keys);
    return keys.map(({ pk }, index) => {
      const item = items.get(pk);
      return item && item.uid === children[index]?.sk ? accountIn(item) : undefined;
    });
  });
}
