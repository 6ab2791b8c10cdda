/** What a command reads only to remark on a change. None of it may fail the command, or keep a script waiting for long. */
import { hasCode } from "../../provider/client/errors.ts";
import type { Key, KeyStanding } from "../../provider/client/index.ts";
import { AccountTree } from "../accounts/tree.ts";
import { clientForRemarks } from "../service/remarks.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { keyText } from "../terminal/format-values.ts";
import { note } from "../terminal/output.ts";
import { statusesOf, statusOfStanding } from "./status.ts";

/** The key with its balance and its problem, or undefined if it can't be read. */
export async function readStanding(id: string): Promise<KeyStanding | undefined> {
  try {
    return await clientForRemarks().keys.usage(id);
  } catch (error) {
    // The credential may just have ended itself. And a delete is about to report either of these errors.
    if (!hasCode(error, "invalid_credentials") && !hasCode(error, "key_not_found"))
      note(`The key's name, status and credits could not be read. ${describeFailure(error)}`);
    return undefined;
  }
}

/** For a change whose reply doesn't name the key. `key` is undefined if it was named by its id and can't be read. */
export function noteWhichKey(key: Key | undefined): void {
  if (key) note(`That is ${keyText(key)}.`);
}

/** Release 0.1 doesn't give a key's problem, so there the key's accounts are read. */
export async function statusAfterChange(key: Key): Promise<string> {
  const standing = await readStanding(key.id);
  if (!standing) return key.status;
  return standing.problem === undefined
    ? (await statusesOf(new AccountTree(clientForRemarks()), [key]))(key)
    : statusOfStanding(standing);
}

/** Says so if none of the key's tokens works now, and answers whether they work as far as is known. */
export async function noteIfStopped(key: Key): Promise<boolean> {
  const status = key.status === "active" ? await statusAfterChange(key) : key.status;
  if (status === "active") return true;
  const subject = status.startsWith("account_") ? "its account, or one above that," : "the key";
  note(`None of its tokens works now: ${subject} is ${status.replace("account_", "").replaceAll("_", " ")}.`);
  return false;
}
