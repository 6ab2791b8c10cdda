/** Every change is judged on what was just read, and commits only if that still stands. */
import { backOff } from "../../runtime/backoff.ts";
import { IS_NEW, type Write } from "./writes.ts";

const RETRY_FOR_MS = 15_000;

/** Something that a change was judged on has changed. Nothing was written. */
export class Conflict extends Error {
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

/** The guard that makes a write fail when its item has changed since it was read at `revision`, or is not new. */
export function unchangedSince(revision: number | undefined): Pick<Write, "condition" | "values"> {
  return revision === undefined ? { condition: IS_NEW } : { condition: "#revision = :revision", values: { revision } };
}
