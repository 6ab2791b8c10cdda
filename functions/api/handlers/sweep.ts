/**
 * Revoking all of an account's keys, while the admins among them may be making more. A key's id is always above that
 * of the key that made it, so the sweep goes from the oldest up, and moves on only from a batch with nothing left to end.
 */
import { v7 as uuidV7 } from "uuid";
import { lineageOf, ownerOf } from "../../keys/account.ts";
import type { Key } from "../../keys/key.ts";
import { obstacleToChanging } from "../../keys/privilege.ts";
import { DEADLINE_MS } from "../../runtime/deadline.ts";
import { BEFORE_ANY_ID, getKeyOf, keysAfter } from "../../store/key-reads.ts";
import { Stale, untilSettled } from "../../store/settling.ts";
import { type Call, type Handler, loadNamedChain } from "../service.ts";
import { revokeAsRead } from "./change-keys.ts";

const READ_AT_ONCE = 100;

interface Budget {
  keys: number;
  ms: number;
}

const BUDGET: Budget = { keys: 500, ms: 8000 };
/** Once the caller's own key is revoked it can't call again, so only the request's deadline ends the sweep. */
const NO_BUDGET: Budget = { keys: Number.POSITIVE_INFINITY, ms: Number.POSITIVE_INFINITY };

interface Swept {
  revoked: number;
  skipped: number;
  /** Where to go on from, or undefined at the end. */
  next: string | undefined;
}

/** Leaves the caller's own key alone. */
async function sweep(call: Call, accountUid: string, from: string, budget: Budget): Promise<Swept> {
  const stopAt = performance.now() + budget.ms;
  const counts = { revoked: 0, skipped: 0 };
  let after = from;
  do {
    const batch = await keysAfter(call.table, accountUid, after, READ_AT_ONCE);
    const open = batch.filter(({ key }) => key.revoked_at === null && key.id !== call.caller.actor);
    const due = open.filter(({ key }) => !obstacleToChanging(call.caller, key));
    for (const stored of due) {
      if (counts.revoked >= budget.keys || (counts.revoked > 0 && performance.now() > stopAt))
        return { ...counts, next: after };
      counts.revoked += await revokeAsRead(call, stored).then(() => 1, unlessChanged);
    }
    if (due.length > 0) continue;
    counts.skipped += open.length;
    const last = batch[READ_AT_ONCE - 1];
    if (!last) return { ...counts, next: undefined };
    after = last.key.id;
  } while (performance.now() < stopAt);
  return { ...counts, next: after };
}

/** A key that has changed since its batch was read is met again, since that batch is read again. */
function unlessChanged(error: unknown): number {
  if (error instanceof Stale) return 0;
  throw error;
}

/** The caller's own key goes last, or it could not ask for the next batch. `recent` is as in the cursor. */
async function sweepOwnKey(call: Call, own: Key, recent: string): Promise<Omit<Swept, "next">> {
  if (obstacleToChanging(call.caller, own)) return { revoked: 0, skipped: 1 };
  const { uid } = ownerOf(own.lineage);
  await untilSettled(async () => {
    const stored = await getKeyOf(call.table, uid, own.id);
    if (stored?.key.revoked_at === null) await revokeAsRead(call, stored);
  });
  // Whoever else holds this key could make keys until now, and a slow create may have landed behind the sweep.
  return { revoked: 1 + (await sweep(call, uid, recent, NO_BUDGET)).revoked, skipped: 0 };
}

export const revokeAccountKeys: Handler<"revokeAccountKeys"> = async (call, { body }) => {
  const { uid } = ownerOf(lineageOf(await loadNamedChain(call, call.id)));
  const list = `sweep/${uid}`;
  // `recent` is below the id of any key whose create was still under way when the sweep began.
  const [from = BEFORE_ANY_ID, recent = uuidV7({ msecs: Date.now() - 2 * DEADLINE_MS.api })] =
    call.cursors.positionOf(list, body.cursor)?.split("_") ?? [];

  const { next, ...counts } = await sweep(call, uid, from, BUDGET);
  if (next !== undefined) {
    return { success: true, ...counts, done: false, next_cursor: call.cursors.cursorAt(list, `${next}_${recent}`) };
  }
  if (call.callerKey && ownerOf(call.callerKey.lineage).uid === uid) {
    const own = await sweepOwnKey(call, call.callerKey, recent);
    counts.revoked += own.revoked;
    counts.skipped += own.skipped;
  }
  return { success: true, ...counts, done: true, next_cursor: null };
};
