/** The commands that change or end a key. */
import type { Command } from "commander";
import { clearOption, paragraphs, scopeOption, withExpiry, withKeySettings, withSwitch } from "../options.ts";
import { defineReplenishing } from "../replenishing.ts";
import { changeCommand } from "./options.ts";

const actions = (): Promise<typeof import("../../keys/change.ts")> => import("../../keys/change.ts");

function defineUpdate(keys: Command): void {
  const update = changeCommand(
    keys,
    "update",
    paragraphs(
      `Changes the settings that you name, and keeps the others and the key's token. The change applies from the next
      check. To remove a setting, name it with \`--clear\`.`,
      `A flag replaces the whole of its setting. So \`--scope\`, \`--allowed-ip\` and \`--limit\` must list all that the key is to
      have, and not only what is new. A key that has expired gets a new expiry only from \`keys rotate\`.`,
    ),
    "keyward keys update ci --scope catalog:read --clear quota",
    "keyward keys update kw_live_a1B2 --rate-limit 30/hour --expires-at 2031-05-01",
  )
    .summary("change a key's settings, and keep its token")
    .option("--name <text>", "what people call it")
    .addOption(scopeOption("what it may do on your API"));
  withSwitch(withExpiry(withKeySettings(update), "unchanged"), "the key")
    .addOption(
      clearOption(
        "rate-limit",
        "quota",
        "limits",
        "prepaid",
        "role",
        "allowed-ip",
        "description",
        "group",
        "metadata",
        "declared-in",
        "expiry",
      ),
    )
    .action(async (key, flags) => (await actions()).update(key, flags));
}

export function defineChanges(keys: Command): void {
  defineUpdate(keys);

  changeCommand(
    keys,
    "disable",
    "Refuses all of a key's tokens until the key is enabled again. The key keeps its settings and its credits.",
    "keyward keys disable ci",
  )
    .summary("refuse a key until it is enabled again")
    .action(async (key, flags) => (await actions()).setDisabled(key, true, flags));

  changeCommand(
    keys,
    "enable",
    "Lets a disabled key work again, with the tokens that it had. If something else still stops the key, it says what.",
    "keyward keys enable ci",
  )
    .summary("let a disabled key work again")
    .action(async (key, flags) => (await actions()).setDisabled(key, false, flags));

  defineReplenishing("key", (...definition) => changeCommand(keys, ...definition), actions);

  changeCommand(
    keys,
    "revoke",
    paragraphs(
      `Ends a key and all of its tokens, and keeps its record. This can't be undone: to stop a key for a while, use
      \`keys disable\`. If the key has credits, it says on stderr how many can no longer be spent.`,
    ),
    "keyward keys revoke ci",
  )
    .summary("end a key for good, and keep its record")
    .action(async (key, flags) => (await actions()).revoke(key, flags));

  changeCommand(
    keys,
    "delete",
    paragraphs(
      `Removes the record of a key that has been revoked. Its audit events and usage history stay, and are found by its id.
      If the key had credits, it says on stderr how many were lost, and the audit event records that too.`,
    ),
    "keyward keys delete ci --force",
  )
    .summary("remove the record of a revoked key")
    .option("--force", "delete the key even if it has not been revoked, which ends it")
    .action(async (key, flags) => (await actions()).remove(key, flags));
}
