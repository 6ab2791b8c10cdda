import { v7 as uuidV7 } from "uuid";
import type { Body } from "../../../contract/route-table.ts";
import { lineageOf } from "../../../rules/accounts/account.ts";
import { Refusal } from "../../../rules/errors.ts";
import * as lifecycle from "../../../rules/keys/key.ts";
import { tokenIdOf } from "../../../rules/keys/token.ts";
import { counterNamesOf, keyLimitSet } from "../../../rules/limits/limit-sets.ts";
import { counterChanges } from "../../../rules/limits/named-limit-counters.ts";
import { assertMayChange, assertMayEdit, assertMayHandOut } from "../../../rules/privilege.ts";
import { type Changes, changesNothing } from "../../../rules/stored/field-declarations.ts";
import { durationMs } from "../../../rules/time.ts";
import { findRoom } from "../../../store/accounts/count-active-keys.ts";
import type { StoredAccount } from "../../../store/accounts/reads.ts";
import { carryCountersOver, forgetCounters, readLostBalance } from "../../../store/counters/admin-changes.ts";
import { forgetOtherTokens, getLastUse } from "../../../store/history/last-use.ts";
import { getKeyToChange, type StoredKey } from "../../../store/keys/reads.ts";
import * as store from "../../../store/keys/writes.ts";
import { Conflict, retryOnConflict } from "../../../store/table/conflicts.ts";
import { type Call, type Handler, loadNamedChain, withChain } from "../../call.ts";
import { assertNotRepeat, changeRecordFor, retryingChange } from "../../changes.ts";
import { keyView } from "../../views.ts";
import { editsOf, expiryOf, issueToken, newKey } from "./from-request.ts";

export async function loadToChange(call: Call, id: string): Promise<StoredKey & { chain: StoredAccount[] }> {
  const stored = await withChain(call, "key", await getKeyToChange(call.table, id));
  call.logEntry.key_id = id;
  assertMayChange(call.principal, stored.key);
  return stored;
}

export const createKey: Handler<"createKey"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const chain = await loadNamedChain(call, body.account_id);
    await assertNotRepeat(call, lineageOf(chain));
    const secret = await issueToken(call, body.environment);
    const now = Date.now();
    const after = newKey(call, uuidV7(), body, secret, chain, now);
    const rooms = await findRoom(call.table, chain, await call.plans.for(call.table, chain), now);
    const changeRecord = changeRecordFor(call, "key.created", { after, judgedOn: chain });
    await store.saveKey(call.table, { before: undefined, after, rooms }, changeRecord);
    return { ...keyView(after, null), key: secret.token };
  });

type Loaded = Awaited<ReturnType<typeof loadToChange>>;

/** The key as an edit would leave it, if the principal may make that edit. */
export function edited(call: Call, before: Loaded, body: Body<"updateKey">): lifecycle.KeyWithTokens {
  const now = Date.now();
  const edits = editsOf(call, body, before.chain, now);
  const after = lifecycle.editKey(before.key, edits, now);
  assertMayEdit(call.principal, before.key, edits, now);
  return after;
}

/** `readAt` is a time just before the key was loaded. `also` goes into the audit event. Throws `Conflict`. */
export async function saveEdit(
  call: Call,
  before: Loaded,
  after: lifecycle.KeyWithTokens,
  readAt: number,
  also?: Changes,
): Promise<void> {
  const { table } = call;
  // The key is active by this instance's clock, but has no slot. So another instance, whose clock is a little ahead, has
  // seen it expire and freed the slot. A retry will see it as expired too.
  if (lifecycle.countsAsActive(after, Date.parse(after.updated_at)) && !before.holdsSlot)
    throw new Conflict("The key is expiring.");
  const changeRecord = changeRecordFor(call, "key.updated", {
    before: before.key,
    after,
    judgedOn: [before, ...before.chain],
    also: { ...counterChanges(before.key.info?.counters, after.info?.counters), ...also },
  });
  await carryCountersOver(table, keyLimitSet(before.key, "all"), keyLimitSet(after, "all"), readAt);
  await store.saveKey(table, { before, after }, changeRecord);
  const kept = counterNamesOf(after);
  const unused = counterNamesOf(before.key).filter((name) => !kept.includes(name));
  await forgetCounters(table, after.id, unused);
}

export const updateKey: Handler<"updateKey"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const readAt = Date.now();
    const before = await loadToChange(call, call.id);
    // The last use is read before the commit, here and in `rotateKey`, so that a failed read can't turn a change that
    // was saved into an error.
    const { at: lastUsedAt } = await getLastUse(call.table, call.id);
    const after = edited(call, before, body);
    if (changesNothing(lifecycle.KEY_FIELDS, before.key, after)) {
      await store.assertUnchanged(call.table, before);
      return keyView(before.key, lastUsedAt);
    }
    await saveEdit(call, before, after, readAt);
    return keyView(after, lastUsedAt);
  });

export const rotateKey: Handler<"rotateKey"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const { table, plans } = call;
    const before = await loadToChange(call, call.id);
    await assertNotRepeat(call, before.lineage);
    const lastUse = await getLastUse(table, call.id);
    const { token, ...secret } = await issueToken(call, before.key.environment);
    const now = Date.now();
    const rotation = {
      ...secret,
      overlapMs: durationMs(body.overlap),
      endEarlier: body.end_earlier,
      lastUsedAt: lastUse.at,
      expires_at: expiryOf(body, now),
    };
    const after = lifecycle.rotateKey(before.key, rotation, now);
    assertMayHandOut(call.principal, after, now);

    // An expired key that a rotation brings back needs a free slot, as a new key does.
    const isCounted = before.holdsSlot && lifecycle.countsAsActive(before.key, now);
    const rooms = isCounted
      ? undefined
      : await findRoom(table, before.chain, await plans.for(table, before.chain), now);
    const also = body.end_earlier ? { end_earlier: { from: null, to: true } } : undefined;
    const changeRecord = changeRecordFor(call, "key.rotated", {
      before: before.key,
      after,
      judgedOn: [before, ...before.chain],
      also,
    });
    await store.saveKey(table, { before, after, rooms }, changeRecord);
    await forgetOtherTokens(
      table,
      lastUse,
      after.tokens.map(({ hash }) => tokenIdOf(hash.value)),
    );
    return { ...keyView(after, lastUse.at), key: token };
  });

/**
 * Revokes the key, or throws `Conflict` if it has changed since it was read. No setting can forbid a revoke, so this
 * also works on a key with settings that only a newer release knows.
 */
export async function revokeAsRead(call: Call, before: StoredKey): Promise<string> {
  const after = lifecycle.revokeKey(before.key, Date.now());
  const changeRecord = changeRecordFor(call, "key.revoked", { before: before.key, after, judgedOn: [] });
  await store.saveKey(call.table, { before, after }, changeRecord);
  return after.updated_at;
}

export const revokeKey: Handler<"revokeKey"> = (call) =>
  retryOnConflict(async () => {
    const before = await loadToChange(call, call.id);
    return { success: true, revoked_at: before.key.revoked_at ?? (await revokeAsRead(call, before)) };
  });

export const deleteKey: Handler<"deleteKey"> = (first, { query }) =>
  retryingChange(first, async (call) => {
    const stored = await loadToChange(call, call.id);
    if (stored.key.revoked_at === null && query.force !== "true") {
      throw new Refusal("api_key_not_revoked", "Revoke the key first, or delete it with force=true.");
    }
    const { audited: also, notToppedUp } = await readLostBalance(call.table, stored.key.id, stored.key.prepaid);
    const changeRecord = changeRecordFor(call, "key.deleted", { before: stored.key, judgedOn: [stored], also });
    await store.deleteKey(call.table, stored, notToppedUp, changeRecord);
    return { success: true };
  });
