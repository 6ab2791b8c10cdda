/**
 * An older service edits accounts without telling authorizers in the way that they rely on. So an authorizer goes by the
 * accounts' cache versions only under a lease, which this release's upkeep renews at each run, and a rollback ends.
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

/** Upkeep runs every five minutes. */
const LEASE_MS = 6 * 60_000;
/** A new era changes every mark. Authorizers of 0.2 remember an account for ever otherwise, so one starts each hour. */
const FLUSH_EVERY_MS = 54 * 60_000;
const ROLLBACK_MS = 24 * 3_600_000;

/** For upkeep to call at each run. `install` names this install of the release. */
export async function renewCacheLease(table: Table, install: string): Promise<void> {
  const deployment = LEAVES_NOTES + install;
  const [item, now] = [await table.get(CACHE_VERSIONS), Date.now()];
  // A later release may mark changes in a way that this one doesn't, so this one can't vouch for its item.
  if (item && !isKnown({ findings: findingsOf(item) })) return endCacheLease(table);
  // An install's first run only notes it, since a request to the release before it may still be changing an account.
  if (item?.deployment !== deployment) {
    // A hold that came before this install had been noted may be its own, and so stays.
    const isOwnHold = item?.deployment === undefined;
    const note = versionsUpdate(
      "#deployment = :deployment",
      { deployment },
      `#vouched_until${isOwnHold ? "" : ", #held_until"}`,
    );
    return void (await table.write(note, RETRY_POLICY.guarded));
  }
  // An edit that was cut short has not changed its mark a second time. A new era does that for it.
  for (const note of notesIn(item).filter(isAbandoned)) {
    await awaitUnlocked(table, itemsIn(note));
    await table.write(alsoSetting(noteRemoval(note), { era: randomUUID() }), RETRY_POLICY.guarded);
  }
  // After a gap, anything may have happened unmarked.
  const goesOn = hasLease(item, now) && isRecent(Number(item.era_start), FLUSH_EVERY_MS, now);
  const renewal = versionsUpdate("#vouched_until = :until", { until: now + LEASE_MS, deployment, now });
  const write = goesOn ? renewal : alsoSetting(renewal, { era: randomUUID(), era_start: now });
  const condition = "#deployment = :deployment AND (attribute_not_exists(#held_until) OR #held_until < :now)";
  await table.write({ ...write, condition }, RETRY_POLICY.guarded);
}

/** Before a rollback. Every instance goes back to reading accounts, and this install doesn't vouch again for a day. */
export async function endCacheLease(table: Table): Promise<void> {
  await table.write(
    versionsUpdate("#held_until = :until", { until: Date.now() + ROLLBACK_MS }, "#vouched_until"),
    RETRY_POLICY.guarded,
  );
}
