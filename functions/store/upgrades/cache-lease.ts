/**
 * The lease on the accounts' cache versions. An older service edits accounts without updating the versions in the way
 * that authorizers rely on. So authorizers trust the versions only while the lease lasts. This release's upkeep renews
 * it at each run, and a rollback ends it.
 */
import { randomUUID } from "node:crypto";
import { isRecent } from "../../rules/time.ts";
import { versionsUpdate } from "../accounts/cache-version-writes.ts";
import { CACHE_VERSIONS, hasLease, LEAVES_NOTES } from "../accounts/cache-versions.ts";
import { findingsOf, isKnown } from "../records.ts";
import { notesIn } from "../table/pending-note-format.ts";
import { awaitUnlocked, isAbandoned, itemsIn, noteRemoval } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { alsoSetting } from "../table/writes.ts";

/** Upkeep runs every five minutes, so this leaves a minute to spare. */
const LEASE_MS = 6 * 60_000;
/**
 * The stored attribute `era` is part of every cache version, so changing it flushes every cache. It is changed about
 * once an hour, since authorizers of release 0.2 would otherwise cache an account for ever.
 */
const FLUSH_EVERY_MS = 54 * 60_000;
const ROLLBACK_MS = 24 * 3_600_000;

/** For upkeep to call at each run. `install` names this install of the release. */
export async function renewCacheLease(table: Table, install: string): Promise<void> {
  const deployment = LEAVES_NOTES + install;
  const [item, now] = [await table.get(CACHE_VERSIONS), Date.now()];
  // A later release wrote the item, and may update versions in a way that this one doesn't. So this one ends the lease.
  if (item && !isKnown({ findings: findingsOf(item) })) return endCacheLease(table);
  // The first run after an install only records the install, and grants no lease. A request to the previous release may
  // still be changing an account.
  if (item?.deployment !== deployment) {
    // `held_until` blocks the lease during a rollback. It is removed if it belongs to an earlier install. If no install
    // is recorded yet, it may be this one's own, so it stays.
    const isOwnHold = item?.deployment === undefined;
    const note = versionsUpdate(
      "#deployment = :deployment",
      { deployment },
      `#vouched_until${isOwnHold ? "" : ", #held_until"}`,
    );
    return void (await table.write(note, RETRY_POLICY.idempotent));
  }
  // An edit that was cut short has not changed its cache version the second time. Changing `era` makes up for that.
  for (const note of notesIn(item).filter(isAbandoned)) {
    await awaitUnlocked(table, itemsIn(note));
    await table.write(alsoSetting(noteRemoval(note), { era: randomUUID() }), RETRY_POLICY.idempotent);
  }
  // If the lease has lapsed, accounts may have changed without a new version, so `era` is changed to flush every cache.
  const goesOn = hasLease(item, now) && isRecent(Number(item.era_start), FLUSH_EVERY_MS, now);
  const renewal = versionsUpdate("#vouched_until = :until", { until: now + LEASE_MS, deployment, now });
  const write = goesOn ? renewal : alsoSetting(renewal, { era: randomUUID(), era_start: now });
  const condition = "#deployment = :deployment AND (attribute_not_exists(#held_until) OR #held_until < :now)";
  await table.write({ ...write, condition }, RETRY_POLICY.idempotent);
}

/**
 * Ends the lease before a rollback. Every instance goes back to reading accounts, and this install can't renew the
 * lease for a day.
 */
export async function endCacheLease(table: Table): Promise<void> {
  await table.write(
    versionsUpdate("#held_until = :until", { until: Date.now() + ROLLBACK_MS }, "#vouched_until"),
    RETRY_POLICY.idempotent,
  );
}
