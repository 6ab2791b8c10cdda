/**
 * How long each function may take before it gives up. The first two are well inside what their gateways allow (10 s and
 * 30 s), and upkeep ends before its next run begins.
 */
export const DEADLINE_MS = { authorizer: 8000, api: 25_000, usage: 60_000, upkeep: 240_000 } as const;

/** The time that a request has left. It is 0 once the request has been answered, for whatever reason. */
export type TimeLeft = () => number;

/**
 * Fails with our own fault, which is logged and counted, rather than leaving Lambda to time out in silence. `work` can't
 * be stopped from outside, so it passes `timeLeft` to the table, which then makes no more calls for it.
 */
export async function withDeadline<T>(ms: number, work: (timeLeft: TimeLeft) => Promise<T>): Promise<T> {
  let endsAt = performance.now() + ms;
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`No answer within ${ms} ms.`)), ms);
      work(() => Math.max(0, endsAt - performance.now())).then(resolve, reject);
    });
  } finally {
    endsAt = 0;
    clearTimeout(timer);
  }
}
