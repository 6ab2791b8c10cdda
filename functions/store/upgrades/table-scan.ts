/**
 * A scan of the whole table, which saves its progress so that it can stop and resume. Each step must be safe to repeat.
 */
import { forEachAtOnce } from "../../runtime/batches.ts";
import { itemKey, PARTITION } from "../layout.ts";
import { textIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";

/** Few, since all entries for search share a partition with those of the keys that are being made meanwhile. */
const STEPS_AT_ONCE = 4;

/** `id` is the partition's key without its kind. The item has only the attributes that a scan may read. */
type Step = (table: Table, id: string, item: Item) => Promise<void>;

export interface TableScan {
  name: string;
  /** Whether a run that has ended starts again when it is asked for again. */
  repeats?: true;
  /** What to do with every item of a kind. */
  eachItem?: Partial<Record<keyof typeof PARTITION, Step>>;
  /** What to do once for each partition of a kind. The step gets any one item of that partition. */
  eachPartition?: Partial<Record<keyof typeof PARTITION, Step>>;
}

function jobsFor(table: Table, steps: TableScan["eachItem"], items: Item[]): (() => Promise<void>)[] {
  return Object.entries(steps ?? {}).flatMap(([kind, step]) => {
    const prefix = PARTITION[kind as keyof typeof PARTITION];
    return items
      .filter(({ pk }) => pk.startsWith(prefix))
      .map((item) => () => step(table, item.pk.slice(prefix.length), item));
  });
}

export async function hasEnded(table: Table, scanName: string, run: string): Promise<boolean> {
  const progress = await table.get(itemKey("service", scanName));
  return progress?.run === run && progress.after_pk === undefined;
}

/** Goes on with the run of this name, or starts it. Answers whether there was anything left to do. */
export async function runScan(table: Table, scan: TableScan, run: string): Promise<boolean> {
  const progressKey = itemKey("service", scan.name);
  const progress = await table.get(progressKey);
  let after: ItemKey | undefined;
  if (progress?.run === run) {
    if (progress.after_pk === undefined && !scan.repeats) return false;
    if (progress.after_pk !== undefined) after = { pk: textIn(progress, "after_pk"), sk: textIn(progress, "after_sk") };
  }
  do {
    const { items, next } = await table.scan(after);
    const partitions = [...new Map(items.map((item) => [item.pk, item])).values()];
    const jobs = [...jobsFor(table, scan.eachItem, items), ...jobsFor(table, scan.eachPartition, partitions)];
    await forEachAtOnce(jobs, STEPS_AT_ONCE, (job) => job());
    after = next;
    await table.write(
      { put: { ...progressKey, run, after_pk: after?.pk, after_sk: after?.sk } },
      RETRY_POLICY.idempotent,
    );
  } while (after);
  return true;
}
