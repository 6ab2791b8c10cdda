/**
 * Revokes all of an account's keys, even while admin keys among them are making more.
 *
 * A key's id always sorts after the id of the key that made it. So the sweep goes from the oldest key to the newest,
 * and meets any new key later on. It reads each batch again until nothing in it is left to revoke, and only then moves
 * on.
 */
import { v7 as uuidV7 } from "uuid";
import { lineageOf, ownerOf } from "../../../rules/accounts/account.ts";
import { countsAsActive, type Key } from "../../../rules/keys/key.ts";
import { obstacleToChanging } from "../../../rules/privilege.ts";
import { DEADLINE_MS } from "../../../runtime/deadline.ts";
import { BEFORE_ANY_ID, getKeyToChange, keysToChangeAfter } from "../../../store/keys/reads.ts";
import { Conflict, retryOnConflict } from "../../../store/table/conflicts.ts";
import { type Call, type Handler, loadNamedChain } from "../../call.ts";
import { revokeAsRead } from "../keys/change.ts";

const READ_AT_ONCE = 200;
const MOST_IN_A_CALL = { keys: 500, ms: 8000 };

/**
 * The sweep has two rounds. The first revokes active keys, so that they don't go on working while thousands of expired
 * keys are handled. The second revokes the expired keys too, since a rotation could bring one back.
 */
type Round = "live" | "all";

/** What one call has done, and when it must stop. */
interface Progress {
  revoked: number;
  skipped: number;
  mostKeys: number;
  stopAt: number;
}

/**
 * Revokes the keys after `from`, except the principal's own. Returns the id to continue after, or undefined at the end.
 */
async function sweep(
  call: Call,
  accountUid: string,
  round: Round,
  from: string,
  progress: Progress,
): Promise<string | undefined> {
  const isLate = (): boolean => performance.now() > progress.stopAt;
  const isOpen = (key: Key): boolean => (round === "live" ? countsAsActive(key, Date.now()) : key.revoked_at === null);
  let after = from;
  do {
    const batch = await keysToChangeAfter(call.table, accountUid, after, READ_AT_ONCE);
    const open = batch.filter(({ key }) => isOpen(key) && key.id !== call.principal.actor);
    const due = open.filter(({ key }) => !obstacleToChanging(call.principal, key));
    for (const stored of due) {
      if (progress.revoked >= progress.mostKeys || (progress.revoked > 0 && isLate())) return after;
      progress.revoked += await revokeAsRead(call, stored).then(() => 1, unlessChanged);
    }
    if (due.length > 0) continue;
    if (round === "all") progress.skipped += open.length;
    const last = batch[READ_AT_ONCE - 1];
    if (!last) return undefined;
    after = last.key.id;
  } while (!isLate());
  return after;
}

/** Ignores a conflict on one key. The sweep reads the batch again, and so tries that key again. */
function unlessChanged(error: unknown): number {
  if (error instanceof Conflict) return 0;
  throw error;
}

/**
 * Revokes the principal's own key, and then sweeps the keys after `recent` once more. Anyone else who holds that key could
 * make keys until now, and a slow create may have committed behind the sweep. The principal can't call again with a
 * revoked key, so this last sweep has no limit but the request's deadline.
 */
async function revokeOwnKey(call: Call, own: Key, recent: string): Promise<number> {
  const { uid } = ownerOf(own.lineage);
  await retryOnConflict(async () => {
    const stored = await getKeyToChange(call.table, own.id);
    if (stored?.key.revoked_at === null) await revokeAsRead(call, stored);
  });
  const progress = { revoked: 1, skipped: 0, mostKeys: Number.POSITIVE_INFINITY, stopAt: Number.POSITIVE_INFINITY };
  await sweep(call, uid, "all", recent, progress);
  return progress.revoked;
}

export const revokeAccountKeys: Handler<"revokeAccountKeys"> = async (call, { body }) => {
  const { uid } = ownerOf(lineageOf(await loadNamedChain(call, call.id)));
  const list = `sweep/${uid}`;
  // `recent` is below the id of any key whose create was still under way when the first call began.
  const [firstRound = "live", from = BEFORE_ANY_ID, recent = uuidV7({ msecs: Date.now() - 2 * DEADLINE_MS.api })] =
    call.cursors.positionOf(list, body.cursor)?.split("_") ?? [];

  const progress = {
    revoked: 0,
    skipped: 0,
    mostKeys: MOST_IN_A_CALL.keys,
    stopAt: performance.now() + MOST_IN_A_CALL.ms,
  };
  let round = firstRound as Round;
  let next = await sweep(call, uid, round, from, progress);
  if (next === undefined && round === "live") {
    round = "all";
    next = await sweep(call, uid, round, BEFORE_ANY_ID, progress);
  }
  // The principal's own key goes last, or it could not ask for the next batch.
  const own = call.principalKey;
  if (next === undefined && own && ownerOf(own.lineage).uid === uid) {
    if (obstacleToChanging(call.principal, own)) progress.skipped++;
    else progress.revoked += await revokeOwnKey(call, own, recent);
  }
  const next_cursor = call.cursors.cursorAt(list, next && [round, next, recent].join("_"));
  return { success: true, revoked: progress.revoked, skipped: progress.skipped, done: next === undefined, next_cursor };
};
