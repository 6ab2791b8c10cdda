import type { JSX } from "preact";
import { done } from "../api/recovery.ts";
import type { Account, Trust } from "../api/types.ts";
import { FormDialog } from "../forms/form-dialog.tsx";
import { address, navigate, paths } from "../router.tsx";
import { isOwnAccount, isOwnTrust, mayChangeAccounts, mayWriteTrusts } from "../session/rights.ts";
import { api } from "../session/session.ts";
import type { Action } from "../ui/actions.tsx";
import { Notice } from "../ui/states.tsx";
import { EditTrust } from "./trust-form.tsx";

export function trustListPath(accountId: string): string {
  return isOwnAccount(accountId) ? paths.trusts : `${paths.account(accountId)}/trusts`;
}

function DeleteTrust({ trust }: { trust: Trust }): JSX.Element {
  const { id, name, account_id } = trust;
  async function remove(): Promise<string> {
    await done(api("deleteTrust", { id }), "trust_not_found");
    if (address.get().pathname === paths.trust(id)) navigate(trustListPath(account_id), { replace: true });
    return "Trust deleted.";
  }
  return (
    <FormDialog title={`Delete ${name}?`} verb="Delete trust" isDanger work={remove}>
      <p>
        Its tokens are no longer let in, unless another of the account's trusts matches them. The keys that it made keep
        working. This can't be undone.
      </p>
      {isOwnTrust(trust) && (
        <Notice tone="warning">You signed in through this trust, so this may end your session.</Notice>
      )}
    </FormDialog>
  );
}

/** Deleting hands nothing out, so it is open to some admins who may not write a trust. */
export function trustActions(trust: Trust, account: Account): Action[] {
  if (!mayChangeAccounts()) return [];
  const remove = { label: "Delete", isDanger: true, opens: <DeleteTrust trust={trust} /> };
  return mayWriteTrusts()
    ? [{ label: "Edit", opens: <EditTrust trust={trust} account={account} /> }, remove]
    : [remove];
}
