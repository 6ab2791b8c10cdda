/** The commands that change one key and give it no token. Each says which key that was, by name and account. */
import { creditsOf } from "../../functions/contract/older-release.ts";
import {
  type Idempotent,
  type Key,
  type KeyStanding,
  Keyward,
  type UpdateKeyInput,
} from "../../provider/client/index.ts";
import { type KeyFlags, keySettingsOf, someChange } from "../commands/flags-to-fields.ts";
import { addCreditsTo, resetUsageOf } from "../credits/add-and-reset.ts";
import { KEY_FIELDS, keyText } from "../terminal/format-values.ts";
import { counted, note, printJson, printOutcome, printRecord } from "../terminal/output.ts";
import { noteIfStopped, noteWhichKey, readStanding, statusAfterChange } from "./after-change.ts";
import { exactly, type KeyCommandFlags, type Naming, withKey } from "./by-name.ts";

async function edit(naming: Naming, body: UpdateKeyInput): Promise<Key> {
  const client = new Keyward();
  return (await withKey(client, naming, (id) => client.keys.update(id, body))).result;
}

/** `change` prints its own outcome, which holds only the key's id. Answers the key as it is afterwards, if it can be read. */
async function changeAndName(
  naming: Naming,
  change: (client: Keyward, id: string) => Promise<void>,
): Promise<KeyStanding | undefined> {
  const client = new Keyward();
  const { id, key } = await withKey(client, naming, (id) => change(client, id));
  // This is read afterwards, where it can't hold up a revoke or use up the credential's own limit before it.
  const standing = await readStanding(id);
  noteWhichKey(standing ?? key);
  return standing;
}

function balanceText(key: KeyStanding | undefined): string | undefined {
  return key && creditsOf(key) > 0 ? `balance of ${counted(creditsOf(key), "credit")}` : undefined;
}

export async function update(text: string, flags: KeyFlags & KeyCommandFlags): Promise<void> {
  const key = await edit(exactly(text, flags), someChange(keySettingsOf(flags)));
  if (flags.json) return printJson(key);
  const status = await statusAfterChange(key);
  printRecord(key, { ...KEY_FIELDS, Status: () => status }, flags);
  note(`Updated ${keyText(key)}.`);
}

export async function setDisabled(text: string, disabled: boolean, flags: KeyCommandFlags): Promise<void> {
  const key = await edit(exactly(text, flags), { disabled });
  printOutcome(key, `${disabled ? "Disabled" : "Enabled"} ${keyText(key)}.`, flags);
  if (!disabled) await noteIfStopped(key);
}

export async function endToken(text: string, tokenId: string, flags: KeyCommandFlags): Promise<void> {
  await changeAndName(exactly(text, flags), async (client, id) => {
    await client.keys.endToken(id, tokenId);
    printOutcome({ success: true }, `Ended token ${tokenId} of key ${id}.`, flags);
  });
}

export async function addCredits(text: string, flags: KeyCommandFlags & Idempotent & { add: number }): Promise<void> {
  await changeAndName(exactly(text, flags), (client, id) => addCreditsTo(client, "key", id, flags));
}

export async function resetUsage(text: string, flags: KeyCommandFlags & Idempotent): Promise<void> {
  await changeAndName(exactly(text, flags), (client, id) => resetUsageOf(client, "key", id, flags));
}

export async function revoke(text: string, flags: KeyCommandFlags): Promise<void> {
  const key = await changeAndName(exactly(text, flags), async (client, id) =>
    printOutcome(await client.keys.revoke(id), `Revoked key ${id}.`, flags),
  );
  const balance = balanceText(key);
  if (balance) note(`Its ${balance} can no longer be spent.`);
}

export async function remove(text: string, flags: KeyCommandFlags & { force?: boolean }): Promise<void> {
  const client = new Keyward();
  const {
    id,
    key,
    result: before,
  } = await withKey(client, exactly(text, flags), async (id) => {
    const standing = await readStanding(id);
    await client.keys.delete(id, flags);
    return standing;
  });
  printOutcome({ success: true }, `Deleted key ${id}.`, flags);
  noteWhichKey(before ?? key);
  const balance = balanceText(before);
  if (balance) note(`Its ${balance} was thrown away, and the audit log records that.`);
}
