import type { JSX } from "preact";
import { done } from "../api/recovery.ts";
import type { Account, Key } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { FormDialog } from "../forms/form-dialog.tsx";
import { address, HOME, navigate, paths } from "../router.tsx";
import { isOwnAccount, isOwnKey, mayChangeKey } from "../session/rights.ts";
import { api } from "../session/session.ts";
import type { Action } from "../ui/actions.tsx";
import { Notice } from "../ui/states.tsx";
import * as words from "../words.ts";
import { DriftWarning } from "./badges.tsx";
import { EditKey } from "./key-form.tsx";
import { RotateKey } from "./rotate-key.tsx";

interface Change {
  effect: string;
  outcome: string;
  isFinal?: boolean;
  make(key: Key): Promise<unknown>;
}

export function keyListPath(accountId: string): string {
  return isOwnAccount(accountId) ? HOME : paths.account(accountId);
}

async function remove({ id, account_id }: Key): Promise<void> {
  await done(api("deleteKey", { id }), "key_not_found");
  if (address.get().pathname === paths.key(id)) navigate(keyListPath(account_id), { replace: true });
}

const CHANGES = {
  Disable: {
    effect: "Requests with this key will be refused until you enable it again.",
    outcome: "Key disabled.",
    make: ({ id }) => api("updateKey", { id, body: { disabled: true } }),
  },
  Enable: {
    effect: "Requests with this key will be accepted again.",
    outcome: "Key enabled.",
    make: ({ id }) => api("updateKey", { id, body: { disabled: false } }),
  },
  Revoke: {
    effect: "Every token of this key stops working for good. Its record stays. This can't be undone.",
    outcome: "Key revoked.",
    isFinal: true,
    make: ({ id }) => api("revokeKey", { id, body: {} }),
  },
  Delete: {
    effect: "The key's record is removed. Its events stay in the audit log. This can't be undone.",
    outcome: "Key deleted.",
    isFinal: true,
    make: remove,
  },
} satisfies Record<string, Change>;

/** A balance that is slow to come doesn't hold up a revoke, which may be urgent. */
function LostBalance({ of: { id, prepaid } }: { of: Key }): JSX.Element | null {
  const { value: balance } = useLoad(id, async () => (await api("getKeyUsage", { id })).balance);
  if (balance === 0 || (balance === undefined && !prepaid)) return null;
  const size = balance ? ` of ${words.counted(balance, "credit")}` : "";
  return <Notice tone="warning">Its balance{size} will be lost.</Notice>;
}

function ConfirmChange({ of: key, verb }: { of: Key; verb: keyof typeof CHANGES }): JSX.Element {
  const { effect, outcome, isFinal, make }: Change = CHANGES[verb];
  return (
    <FormDialog
      title={`${verb} ${key.name}?`}
      verb={`${verb} key`}
      isDanger={isFinal}
      work={() => make(key).then(() => outcome)}
    >
      <p>{effect}</p>
      <p class="muted">
        {key.key_prefix ? <code>{key.key_prefix}…</code> : "It"} was{" "}
        {key.last_used_at ? `last used ${words.fromNow(key.last_used_at)}` : "never used"}.
      </p>
      {isFinal && <LostBalance of={key} />}
      {isOwnKey(key) && <Notice tone="warning">You signed in with this key, so this ends your session.</Notice>}
      <DriftWarning of={key} />
    </FormDialog>
  );
}

/** What whoever is signed in can do to the key as it stands. */
export function actionsFor(key: Key, account: Account): Action[] {
  if (!mayChangeKey(key)) return [];
  const confirmed = (verb: keyof typeof CHANGES): Action => ({
    label: verb,
    isDanger: "isFinal" in CHANGES[verb],
    opens: <ConfirmChange of={key} verb={verb} />,
  });
  if (key.status === "revoked") return [confirmed("Delete")];
  return [
    { label: "Edit", opens: <EditKey of={key} account={account} /> },
    { label: "Rotate", opens: <RotateKey of={key} account={account} /> },
    ...(key.status === "expired" ? [] : [confirmed(key.status === "disabled" ? "Enable" : "Disable")]),
    confirmed("Revoke"),
  ];
}
