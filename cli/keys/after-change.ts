/** What a command reads only to remark on a change. None of it may fail the command, or keep a script waiting for long. */
import { hasCode } from "../../provider/client/errors.ts";
import type { Key, KeyStanding } from "../../provider/client/index.ts";
import { clientForRemarks } from "../service/remarks.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { keyText } from "../terminal/format-values.ts";
import { note } from "../terminal/output.ts";
import { statusOfStanding } from "./status.ts";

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

/** Says so if none of the key's tokens works now, and answers whether they work as far as is known. */
export async function noteIfStopped(key: Key): Promise<boolean> {
  const standing = key.status === "active" ? await readStanding(key.id) : undefined;
  const status = standing ? statusOfStanding(standing) : key.status;
  if (status === "active") return true;
  note(`None of its tokens works now. ${standing?.problem?.message ?? `The key is ${status}.`}`);
  return false;
}
