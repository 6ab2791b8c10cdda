/**
 * One item that tells an instance which of the accounts it remembers have changed, so that it needn't read each again.
 *
 * Accounts are spread over a fixed number of groups, and every edit or delete gives its account's group a new, random
 * mark. The first release does no such thing. So the marks count only while upkeep, which that release lacks, goes on
 * vouching for them.
 */
import { randomBytes, randomUUID } from "node:crypto";
import type { Attributes, Item, Write } from "./items.ts";
import { FIRST_FORMAT, itemKey } from "./layout.ts";
import { findingsOf, isKnown } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import type { Table } from "./table.ts";

/** No account can have this id, and every role that may read accounts may read it. */
export const MARKS_ID = "*";
const MARKS = itemKey("account", MARKS_ID);

/** Part of the stored format. With a mark for each, the item is under 2 KB. */
const GROUPS = 128;
/** Upkeep runs every five minutes. */
const VOUCHED_MS = 6 * 60_000;
const ROLLBACK_MS = 24 * 3_600_000;

/** An account's mark, by its uid. For as long as that stays the same, so has the account. */
export type Marks = (uid: string) => string;

/** A uid ends in random hex digits. */
function groupOf(uid: string): string {
  return `g${Number.parseInt(uid.slice(-2), 16) % GROUPS}`;
}

function update(set: string, values: Attributes, remove = ""): Write {
  const expression = `SET #v = if_not_exists(#v, :first), ${set}${remove && ` REMOVE ${remove}`}`;
  return { update: MARKS, expression, values: { ...values, first: FIRST_FORMAT } };
}

/** Goes into the transaction of each change to an account that a check could notice. */
export function markWrite(uid: string): Write {
  return update(`#${groupOf(uid)} = :mark`, { mark: randomBytes(8).toString("base64url") });
}

function isVouchedFor(item: Item | undefined, now: number): item is Item {
  return typeof item?.vouched_until === "number" && now < item.vouched_until && isKnown({ findings: findingsOf(item) });
}

/** Undefined unless they can be relied on. It gets one short try, since a check can do without them. */
export async function readMarks(table: Table): Promise<Marks | undefined> {
  const item = await table.get(MARKS, PATIENCE.optional);
  return isVouchedFor(item, Date.now()) ? (uid) => `${item.era} ${item[groupOf(uid)]}` : undefined;
}

/** For upkeep to call at each run. `deployment` names this install of the release. */
export async function vouchForMarks(table: Table, deployment: string): Promise<void> {
  const [item, now] = [await table.get(MARKS), Date.now()];
  // A later release may mark changes in a way that this one doesn't, so this one can't vouch for its item.
  if (item && !isKnown({ findings: findingsOf(item) })) return stopVouching(table);
  // An install's first run only notes it, since a request to the release before it may still be changing an account.
  if (item?.deployment !== deployment) {
    // A hold that came before this install had been noted may be its own, and so stays.
    const isOwnHold = item?.deployment === undefined;
    const note = update(
      "#deployment = :deployment",
      { deployment },
      `#vouched_until${isOwnHold ? "" : ", #held_until"}`,
    );
    return void (await table.write(note, PATIENCE.guarded));
  }
  // After a gap, anything may have happened unmarked. A new era changes every account's mark.
  const era = isVouchedFor(item, now) ? item.era : randomUUID();
  const write = update("#era = :era, #vouched_until = :until", { era, until: now + VOUCHED_MS, deployment, now });
  const condition = "#deployment = :deployment AND (attribute_not_exists(#held_until) OR #held_until < :now)";
  await table.write({ ...write, condition }, PATIENCE.guarded);
}

/** Before a rollback. Every instance goes back to reading accounts, and this install doesn't vouch again for a day. */
export async function stopVouching(table: Table): Promise<void> {
  await table.write(
    update("#held_until = :until", { until: Date.now() + ROLLBACK_MS }, "#vouched_until"),
    PATIENCE.guarded,
  );
}
