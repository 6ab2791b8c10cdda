import type { Account } from "../api/types.ts";
import { FormDialog } from "../forms/form-dialog.tsx";
import { replenishActions } from "../forms/replenish.tsx";
import { isOwnAccount, mayChangeAccounts } from "../session/rights.ts";
import { api } from "../session/session.ts";
import type { Action } from "../ui/actions.tsx";
import { EditAccount } from "./account-form.tsx";
import { DeleteAccount } from "./delete-account.tsx";
import { RevokeAll } from "./revoke-all.tsx";

interface Change {
  label: string;
  question: string;
  verb: string;
  effect: string;
  work(): Promise<string>;
}

function confirmed({ label, question, effect, ...form }: Change): Action {
  const opens = (
    <FormDialog title={question} {...form}>
      <p>{effect}</p>
    </FormDialog>
  );
  return { label, opens };
}

function toggle({ id, name, disabled }: Account): Change {
  const label = disabled ? "Enable" : "Disable";
  return {
    label,
    question: `${label} ${name}?`,
    verb: `${label} account`,
    effect: disabled
      ? "Its keys, and those of its sub-accounts, will work again within 30 seconds."
      : "Its keys, and those of its sub-accounts, will be refused within 30 seconds, until you enable it again.",
    async work(): Promise<string> {
      await api("updateAccount", { id, body: { disabled: !disabled } });
      return disabled ? "Account enabled." : "Account disabled.";
    },
  };
}

/** Only an admin above an account governs it, and only an empty one can be deleted. */
export function accountActions(account: Account): Action[] {
  if (!mayChangeAccounts() || isOwnAccount(account.id)) return [];
  const { id, name, prepaid, limits } = account;
  return [
    { label: "Edit", opens: <EditAccount account={account} /> },
    ...replenishActions(
      { kind: "Account", id, name },
      { credits: prepaid, limits: Boolean(limits.rate_limit ?? limits.quota) },
    ),
    confirmed(toggle(account)),
    ...(account.active_keys
      ? [{ label: "Revoke all keys", isDanger: true, opens: <RevokeAll account={account} /> }]
      : []),
    ...(account.active_keys || account.sub_accounts
      ? []
      : [{ label: "Delete", isDanger: true, opens: <DeleteAccount account={account} /> }]),
  ];
}
