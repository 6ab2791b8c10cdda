import { type Account, lineageOf, ownerOf } from "../../../rules/accounts/account.ts";
import { forbidden } from "../../../rules/errors.ts";
import { countsAsActive } from "../../../rules/keys/key.ts";
import { assertMayWiden } from "../../../rules/privilege.ts";
import { listAccounts } from "../../../store/accounts/writes.ts";
import { listKeys } from "../../../store/keys/reads.ts";
import { assertKnown } from "../../../store/records.ts";
import { allTrusts } from "../../../store/trusts/trusts.ts";
import type { Call } from "../../call.ts";

const MOST_TO_JUDGE = { keys: 1000, subAccounts: 100 };

/**
 * Refuses an account's edit if any active key or trust in or below the account would get a wider scope than the principal's
 * own. `chain` ends in the account as it would stand after the edit.
 */
export async function assertMayWidenAll(call: Call, chain: Account[]): Promise<void> {
  const { table, principal } = call;
  const { uid } = ownerOf(lineageOf(chain));
  const now = Date.now();
  const [keys, trusts, children] = await Promise.all([
    listKeys(table, uid, { limit: MOST_TO_JUDGE.keys, after: undefined }, (key) => countsAsActive(key, now)),
    allTrusts(table, uid),
    listAccounts(table, uid, { limit: MOST_TO_JUDGE.subAccounts, after: undefined }),
  ]);
  if (keys.next !== undefined || children.next !== undefined) {
    throw forbidden(
      "The account is too large to judge key by key, so this needs an admin whose scope covers its ceiling.",
    );
  }
  [...keys.data, ...trusts, ...children.data].forEach(assertKnown);
  for (const { key } of keys.data) assertMayWiden(principal, key, chain);
  for (const { trust } of trusts) assertMayWiden(principal, trust, chain);
  for (const child of children.data) await assertMayWidenAll(call, [...chain, child]);
}
