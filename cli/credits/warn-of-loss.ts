/** Tells the user of the credits that are lost when an account is deleted, or its keys are revoked. */
import { createInterface } from "node:readline";
import { creditsOf } from "../../functions/contract/older-release.ts";
import { hasCode } from "../../provider/client/errors.ts";
import type { KeyQuery, Keyward } from "../../provider/client/index.ts";
import { AccountTree } from "../accounts/tree.ts";
import { ifOffered } from "../service/older-release.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { counted, note } from "../terminal/output.ts";

async function balanceOfKeys(client: Keyward, query: KeyQuery): Promise<number> {
  const tree = new AccountTree(client);
  const prepaid = (await tree.keys(query)).filter((key) => key.prepaid);
  const balances = await Promise.all(prepaid.map(async ({ id }) => creditsOf(await tree.keyStanding(id))));
  return balances.reduce((sum, one) => sum + one, 0);
}

/** Only a person is asked. Some CI systems give a job a terminal, at which nobody would ever answer. */
async function confirm(question: string): Promise<void> {
  if (!process.stdin.isTTY || !process.stderr.isTTY || process.env.CI) return;
  process.stderr.write(`${question} [y/N] `);
  const lines = createInterface(process.stdin);
  const { value = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (!/^y(?:es)?$/i.test(value.trim())) throw new UsageError("Nothing was deleted.");
}

export async function beforeDeletingAccount(client: Keyward, id: string, isConfirmed: boolean): Promise<void> {
  // A service that can't give an account's usage has no credits either.
  const account = await ifOffered(client.accounts.usage(id));
  // With keys or sub-accounts in it, the delete is about to be refused.
  if (!account || account.active_keys || account.sub_accounts) return;
  const own = creditsOf(account);
  // One key that can't be read, as a newer release's can't, must not make its account impossible to delete.
  const ofKeys = await balanceOfKeys(client, { account_id: id }).catch(() => undefined);
  if (own === 0 && ofKeys === 0) return;
  const keys = ofKeys === undefined ? "its keys' could not be read" : `its keys have ${counted(ofKeys, "credit")}`;
  note(`Account ${id} has a balance of ${counted(own, "credit")}, and ${keys}.`);
  note(`Deleting it throws away its balance and its keys'. Each is recorded in the audit log of ${account.parent_id}.`);
  if (!isConfirmed) await confirm("Delete it?");
}

/** The keys have been revoked, so this never fails for want of their balance. */
export async function afterRevokingKeys(client: Keyward, account_id: string): Promise<void> {
  try {
    const balance = await balanceOfKeys(client, { account_id, status: "revoked" });
    if (balance > 0)
      note(`The account's revoked keys have ${counted(balance, "credit")}, which can no longer be spent.`);
  } catch (error) {
    // The credential may have revoked its own key, and a key may have been deleted meanwhile.
    if (hasCode(error, "invalid_credentials") || hasCode(error, "key_not_found")) return;
    note(`Whether any credits are lost could not be read. ${describeFailure(error)}`);
  }
}
