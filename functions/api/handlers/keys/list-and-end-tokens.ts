import { notFound } from "../../../rules/errors.ts";
import * as lifecycle from "../../../rules/keys/key.ts";
import { tokenIdOf } from "../../../rules/keys/token.ts";
import { earliest, hasPassed } from "../../../rules/time.ts";
import { getLastUse } from "../../../store/history/last-use.ts";
import { getKey } from "../../../store/keys/reads.ts";
import { saveKey } from "../../../store/keys/writes.ts";
import { type Handler, withChain } from "../../call.ts";
import { changeRecordFor, retryingChange } from "../../changes.ts";
import { timeView } from "../../views.ts";
import { loadToChange } from "./change.ts";

export const listTokens: Handler<"listTokens"> = async (call) => {
  const { key } = await withChain(call, "key", await getKey(call.table, call.id));
  const lastUse = await getLastUse(call.table, key.id);
  const data = lifecycle.workingTokens(key, Date.now()).map((token) => {
    const id = tokenIdOf(token.hash.value);
    // Release 0.1 records only the key's last use. If the key was never rotated, that is its one token's last use too.
    const usedAt =
      key.rotated_at === null ? lastUse.at : Math.max(lastUse.tokens.get(id) ?? 0, token.info?.last_used ?? 0) || null;
    return {
      id,
      prefix: lifecycle.prefixOf(key, token),
      issued_at: token.ends_at === null ? lifecycle.issuedAt(key) : (token.info?.issued_at ?? null),
      ends_at: earliest(token.ends_at, key.expires_at),
      last_used_at: timeView(usedAt),
    };
  });
  return { data };
};

/** Ends a token that a rotation replaced. Like a revoke, this grants nothing, and repeating it does no harm. */
export const endToken: Handler<"endToken"> = (first) =>
  retryingChange(first, async (call) => {
    const before = await loadToChange(call, call.id);
    const token = before.key.tokens.find(({ hash }) => tokenIdOf(hash.value) === call.tokenId);
    if (!token) throw notFound("token");
    const now = Date.now();
    const after = lifecycle.endToken(before.key, token, now);
    if (before.key.revoked_at !== null || hasPassed(lifecycle.lastingEnd(token.ends_at, before.key), now))
      return { success: true };
    const also = { token: { from: lifecycle.prefixOf(before.key, token) ?? call.tokenId, to: null } };
    const changeRecord = changeRecordFor(call, "key.token_ended", {
      before: before.key,
      after,
      judgedOn: [before],
      also,
    });
    await saveKey(call.table, { before, after }, changeRecord);
    return { success: true };
  });
