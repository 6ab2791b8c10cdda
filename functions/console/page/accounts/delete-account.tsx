import type { JSX } from "preact";
import { done } from "../api/recovery.ts";
import type { Account } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { FormDialog } from "../forms/form-dialog.tsx";
import { navigate, paths } from "../router.tsx";
import { isOwnAccount } from "../session/rights.ts";
import { api } from "../session/session.ts";
import { Notice } from "../ui/states.tsx";
import * as words from "../words.ts";
import { KeysBalance } from "./keys-balance.tsx";

export function DeleteAccount({ account: { id, name, parent_id } }: { account: Account }): JSX.Element | null {
  const { value: balance, error } = useLoad(id, async () => (await api("getAccountUsage", { id })).balance);
  async function work(): Promise<string> {
    await done(api("deleteAccount", { id }), "account_not_found");
    const siblings = !parent_id || isOwnAccount(parent_id) ? paths.accounts : `${paths.account(parent_id)}/accounts`;
    navigate(siblings, { replace: true });
    return "Account deleted.";
  }
  // The dialog waits for the balance, so that nobody confirms before it is shown.
  if (balance === undefined && !error) return null;
  return (
    <FormDialog title={`Delete ${name}?`} verb="Delete account" isDanger work={work}>
      {error && <Notice tone="warning">Its balance couldn't be read. Any that it has will be lost.</Notice>}
      {balance ? <Notice tone="warning">Its balance of {words.counted(balance, "credit")} will be lost.</Notice> : null}
      <KeysBalance accountId={id} lostBy="delete" />
      <p>The account goes, with its trusts. Its old keys and audit log can't be seen again. This can't be undone.</p>
      <p>Its keys' balances go too. Each balance is recorded in the audit log of {parent_id}.</p>
    </FormDialog>
  );
}
