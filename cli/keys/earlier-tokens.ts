/** The tokens that a rotation replaced, and that work until their overlap ends. */
import type { KeyToken } from "../../provider/client/index.ts";
import { needsUpgrade } from "../service/older-release.ts";
import { clientForRemarks } from "../service/remarks.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { timeText } from "../terminal/format-values.ts";
import { counted, note } from "../terminal/output.ts";

function describe({ id, prefix, ends_at, last_used_at }: KeyToken): string {
  const use = last_used_at ? `last used ${timeText(last_used_at)}` : "no use recorded";
  return `  ${id}${prefix ? ` (${prefix}…)` : ""} until ${timeText(ends_at)}, ${use}`;
}

/** This follows a rotation that has succeeded, so it never fails, and doesn't keep a script waiting for long. */
export async function nameEarlierTokens(keyId: string, isKeyWorking: boolean): Promise<void> {
  try {
    const [_current, ...earlier] = await clientForRemarks().keys.tokens(keyId);
    if (earlier.length === 0) return;
    const stillWork = earlier.length === 1 ? "still works" : "still work";
    note(
      `${counted(earlier.length, "earlier token")} ${isKeyWorking ? stillWork : "would work again if the key did"}:`,
    );
    for (const token of earlier) note(describe(token));
    note(`To end one: keyward keys end-token ${keyId} TOKEN_ID. After a leak, rotate with --leaked, which ends all.`);
  } catch (error) {
    const cause = needsUpgrade(error) ? "The service needs upgrading for that." : describeFailure(error);
    note(`The key is rotated. Earlier tokens may still work, and could not be listed. ${cause}`);
  }
}
