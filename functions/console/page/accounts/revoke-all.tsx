import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Account } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { fieldError, TextField } from "../forms/fields.tsx";
import { FormDialog } from "../forms/form-dialog.tsx";
import { api } from "../session/session.ts";
import { Notice } from "../ui/states.tsx";
import * as words from "../words.ts";
import { KeysBalance } from "./keys-balance.tsx";

/** An account's count includes its sub-accounts' keys, which this leaves alone, so theirs are taken off. */
async function countOwnKeys(id: string): Promise<number> {
  let count = (await api("getAccount", { id })).active_keys ?? 0;
  let cursor: string | undefined;
  do {
    const page = await api("listAccounts", { query: { parent_id: id, limit: 100, cursor } });
    for (const { active_keys } of page.data) count -= active_keys ?? 0;
    cursor = page.next_cursor ?? undefined;
  } while (cursor !== undefined);
  return Math.max(0, count);
}

async function revokeAll(id: string): Promise<number> {
  let revoked = 0;
  let cursor: string | undefined;
  do {
    const batch = await api("revokeAccountKeys", { id, body: { cursor } });
    revoked += batch.revoked;
    cursor = batch.next_cursor ?? undefined;
  } while (cursor !== undefined);
  return revoked;
}

/** A count that is slow or fails doesn't hold up the revoke, which may be urgent. */
export function RevokeAll({ account: { id, name } }: { account: Account }): JSX.Element {
  const [typed, setTyped] = useState("");
  const { value: count, error } = useLoad(id, () => countOwnKeys(id));
  async function work(): Promise<string> {
    if (typed.trim() !== id) throw fieldError("confirmation", `must be ${id}`);
    return `Revoked ${words.counted(await revokeAll(id), "key")}.`;
  }
  return (
    <FormDialog title={`Revoke every key of ${name}?`} verb="Revoke all keys" isDanger work={work}>
      <div aria-live="polite">
        <Notice tone="warning">
          {count !== undefined && `${words.counted(count, "active key")} will stop working for good.`}
          {count === undefined &&
            (error ? "Its keys couldn't be counted. All of them will stop working." : "Counting its keys…")}
        </Notice>
      </div>
      <KeysBalance accountId={id} lostBy="revoke" />
      <p>Its expired keys are revoked too, and its sub-accounts keep theirs. This can't be undone.</p>
      <TextField
        label="Account ID"
        name="confirmation"
        hint={`Type ${id} to confirm.`}
        isCode
        value={typed}
        onChange={setTyped}
      />
    </FormDialog>
  );
}
