import { v7 as uuidV7 } from "uuid";
import { lineageOf } from "../../keys/account.ts";
import { changesNothing } from "../../keys/declare.ts";
import { Refusal } from "../../keys/errors.ts";
import * as lifecycle from "../../keys/key.ts";
import { assertMayChange, assertMayEdit, assertMayHandOut, reachable } from "../../keys/privilege.ts";
import { durationMs } from "../../keys/time.ts";
import { getKey, type StoredKey } from "../../store/key-reads.ts";
import * as store from "../../store/keys.ts";
import { Stale, untilSettled } from "../../store/settling.ts";
import { findRoom, releaseSlot } from "../../store/slots.ts";
import { getUsage } from "../../store/usage.ts";
import { assertNotRepeat, type Call, type Handler, loadChain, loadNamedChain, receiptFor } from "../service.ts";
import { keyView } from "../views.ts";
import { editsOf, expiryOf, issueToken, newKey } from "./key-fields.ts";

async function loadToChange(call: Call, id: string): Promise<StoredKey> {
  const stored = reachable(call.caller, "key", await getKey(call.table, id));
  call.trace.key_id = id;
  assertMayChange(call.caller, stored.key);
  return stored;
}

export const createKey: Handler<"createKey"> = (call, { body }) => {
  const id = uuidV7();
  return untilSettled(async () => {
    const chain = await loadNamedChain(call, body.account_id);
    await assertNotRepeat(call, lineageOf(chain));
    const now = Date.now();
    const secret = await issueToken(call, body.environment);
    const key = newKey(call, id, body, secret, chain, now);
    const room = await findRoom(call.table, chain, call.settings.plans, now);
    await store.saveKey(
      call.table,
      { before: undefined, after: key, room },
      receiptFor(call, "key.created", undefined, key),
    );
    return { ...keyView(key, null), key: secret.token };
  });
};

export const updateKey: Handler<"updateKey"> = (call, { body }) =>
  untilSettled(async () => {
    const before = await loadToChange(call, call.id);
    // Read ahead of the commit, here and below, so that no fault can come between a change and its reply.
    const [chain, { lastUsedAt }] = await Promise.all([loadChain(call, before.lineage), getUsage(call.table, call.id)]);
    const now = Date.now();
    const edits = editsOf(call, body, chain, now);
    const after = lifecycle.editKey(before.key, edits, now);
    assertMayEdit(call.caller, before.key, edits, now);
    if (changesNothing(lifecycle.KEY_FIELDS, before.key, after)) return keyView(before.key, lastUsedAt);
    // Another instance, with a clock a little ahead, has already seen the key expire and given its slot away.
    if (lifecycle.isLive(after, now) && !before.holdsSlot) throw new Stale("The key is expiring.");
    await store.saveKey(call.table, { before, after }, receiptFor(call, "key.updated", before.key, after));
    return keyView(after, lastUsedAt);
  });

export const rotateKey: Handler<"rotateKey"> = (call, { body }) =>
  untilSettled(async () => {
    const { table, settings } = call;
    const before = await loadToChange(call, call.id);
    await assertNotRepeat(call, before.lineage);
    const [chain, { lastUsedAt }] = await Promise.all([loadChain(call, before.lineage), getUsage(table, call.id)]);
    const { token, ...secret } = await issueToken(call, before.key.environment);
    const now = Date.now();
    const rotation = { ...secret, overlapMs: durationMs(body.overlap), expires_at: expiryOf(body, now) };
    const after = lifecycle.rotateKey(before.key, rotation, now);
    assertMayHandOut(call.caller, after, now);

    if (before.holdsSlot && !lifecycle.isLive(before.key, now)) {
      await releaseSlot(table, before);
      throw new Stale("An expired key gives up its slot, and asks for one as a new key does.");
    }
    const room = before.holdsSlot ? undefined : await findRoom(table, chain, settings.plans, now);
    await store.saveKey(table, { before, after, room }, receiptFor(call, "key.rotated", before.key, after));
    return { ...keyView(after, lastUsedAt), key: token };
  });

/** When the key was revoked, now or before. */
export function revoke(call: Call, id: string): Promise<string> {
  return untilSettled(async () => {
    const before = await loadToChange(call, id);
    if (before.key.revoked_at !== null) return before.key.revoked_at;
    const after = lifecycle.revokeKey(before.key, Date.now());
    await store.saveKey(call.table, { before, after }, receiptFor(call, "key.revoked", before.key, after));
    return after.updated_at;
  });
}

export const revokeKey: Handler<"revokeKey"> = async (call) => ({
  success: true,
  revoked_at: await revoke(call, call.id),
});

export const deleteKey: Handler<"deleteKey"> = (call, { query }) =>
  untilSettled(async () => {
    const stored = await loadToChange(call, call.id);
    if (stored.key.revoked_at === null && query.force !== "true") {
      throw new Refusal("api_key_not_revoked", "Revoke the key first, or delete it with force=true.");
    }
    await store.deleteKey(call.table, stored, receiptFor(call, "key.deleted", stored.key, undefined));
    return { success: true };
  });
