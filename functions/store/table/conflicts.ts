/**
 * Optimistic concurrency: a change reads, decides, and commits only if what it read is unchanged. Otherwise it is
 * retried.
 */
import { backOff } from "../../runtime/backoff.ts";
import { IS_NEW, type Write } from "./writes.ts";

const RETRY_FOR_MS = 15_000;

/** Something that a change was judged on has changed. Nothing was written. */
export class Conflict extends Error {
  /** Log lines have carried this name since 0.1, and users may search for it. */
  override readonly name: string = "Stale";
}

/** Runs read, judge and commit again for as long as another change gets in between. */
export async function retryOnConflict<T>(change: (isRepeat: boolean) => Promise<T>): Promise<T> {
  const deadline = performance.now() + RETRY_FOR_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      return await change(attempt > 0);
    } catch (error) {
      if (!(error instanceof Conflict) || performance.now() > deadline) throw error;
      await backOff(attempt, 5, 400);
    }
  }
}

/**
 * A condition that the item is still at the `revision` that was read. With no revision, the item must not exist yet.
 */
export function unchangedSince(revision: number | undefined): Pick<Write, "condition" | "values"> {
  return revision === undefined ? { condition: IS_NEW } : { condition: "#revision = :revision", values: { revision } };
}
