/** Tells stderr how far a long job has come. A job that ends soon says nothing. */

const TERMINAL_EVERY_MS = 250;
const LOG_EVERY_MS = 10_000;
const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\u001b[K";

/** A terminal gets one line that is rewritten and then removed, and a log a line now and then. `status` is our own text. */
export async function withProgress<T>(
  status: () => string,
  work: () => Promise<T>,
  stream: Pick<NodeJS.WriteStream, "isTTY" | "write"> = process.stderr,
): Promise<T> {
  const rewrites = stream.isTTY && process.env.TERM !== "dumb";
  const show = (): boolean => stream.write(rewrites ? `${CLEAR_LINE}${status()}` : `${status()}\n`);
  const timer = setInterval(show, rewrites ? TERMINAL_EVERY_MS : LOG_EVERY_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (rewrites) stream.write(CLEAR_LINE);
  }
}

export function bar(done: number, of: number): string {
  const filled = of === 0 ? BAR_WIDTH : Math.floor((done / of) * BAR_WIDTH);
  return `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}]`;
}
