import type { KeyStatus } from "../../functions/rules/keys/key.ts";
import { type Key, type KeyQuery, Keyward } from "../../provider/client/index.ts";
import { accountShown } from "../accounts/own.ts";
import { AccountTree } from "../accounts/tree.ts";
import { ifGiven, metadataFilterOf } from "../commands/flags-to-fields.ts";
import { dayText, scopeText, upTo } from "../terminal/format-values.ts";
import { type Columns, note, printJson, printList } from "../terminal/output.ts";
import { withProgress } from "../terminal/progress.ts";
import type { AgeFlags } from "./audit.ts";
import { statusesOf } from "./status.ts";

interface ListFlags extends AgeFlags {
  allAccounts?: boolean;
  status?: KeyStatus;
  metadata?: string[];
  limit: number;
}

function columnsOf(statusOf: (key: Key) => string, { allAccounts }: ListFlags): Columns<Key> {
  return {
    ID: (key) => key.id,
    ...(allAccounts && { ACCOUNT: (key: Key) => key.account_id }),
    NAME: (key) => key.name,
    PREFIX: (key) => key.key_prefix || null,
    STATUS: statusOf,
    EXPIRES: (key) => dayText(key.expires_at),
    "LAST USED": (key) => dayText(key.last_used_at),
    ROLE: (key) => key.role,
    SCOPE: (key) => scopeText(key.scope),
  };
}

/** Reads one key more than the limit, by which the list knows that it was cut short. */
function keysOfAllAccounts(tree: AccountTree, query: KeyQuery, { account, limit }: ListFlags): Promise<Key[]> {
  const wantsEnded = query.expires_within === undefined && query.status !== "active" && query.status !== "disabled";
  return withProgress(
    () => `Listing the keys of ${tree.found} accounts.`,
    async () => {
      // The first is always asked, so that the service judges the filters. `root` has no count of keys, so it is never passed over.
      const accounts = (await tree.accounts(account)).filter(
        (one, at) => at === 0 || wantsEnded || one.active_keys !== 0,
      );
      const keys: Key[] = [];
      for await (const key of tree.keysIn(accounts, query)) if (keys.push(key) > limit) break;
      return keys;
    },
  );
}

export async function list(flags: ListFlags): Promise<void> {
  const query = {
    status: flags.status,
    group: flags.group,
    metadata: ifGiven(flags.metadata, metadataFilterOf),
    older_than: flags.olderThan,
    unused_for: flags.unusedFor,
    expires_within: flags.expiresWithin,
  };
  const client = new Keyward();
  const tree = new AccountTree(client);
  const found = flags.allAccounts
    ? await keysOfAllAccounts(tree, query, flags)
    : client.keys.list({ ...query, account_id: flags.account });
  const keys = await upTo(flags.limit, found);
  if (flags.json) return printJson(keys);
  printList(keys, columnsOf(await statusesOf(tree, keys), flags), flags, "No keys.");
  if (flags.allAccounts || flags.account !== undefined) return;
  const account = await accountShown(client, keys[0]?.account_id);
  note(`This list covers only ${account}. For those below it, add --account ID or --all-accounts.`);
}
