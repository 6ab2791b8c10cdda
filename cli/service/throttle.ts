/** Many reads at once, without crowding out the service's other callers. */
import { setTimeout } from "node:timers/promises";
import { hasCode } from "../../provider/client/errors.ts";

/** A new AWS account may run only 10 Lambda invocations at once. */
export const MOST_AT_ONCE = 8;
/** Half of the gateway's default throttle, which also counts everyone's calls to verify. */
const MOST_A_SECOND = 250;
const LONGEST_WAIT_SECONDS = 60;
const MOST_WAITS = 10;

/** A credential's own rate limit counts these reads. Undefined for any other error, or a window too long to wait out. */
function secondsToWait(error: unknown): number | undefined {
  const seconds = hasCode(error, "rate_limited") ? error.retryAfter : undefined;
  return seconds !== undefined && seconds <= LONGEST_WAIT_SECONDS ? seconds : undefined;
}

/** The gateway's 429 is not in Keyward's words. */
function isThrottled(error: unknown): boolean {
  return hasCode(error, "unexpected_reply") && error.status === 429;
}

export class Pace {
  #mostAtOnce = MOST_AT_ONCE;
  #running = 0;
  #nextStart = 0;
  readonly #waiting: (() => void)[] = [];
  #stoppedBy: unknown;

  /** Sends one read when its turn comes. `read` should answer, not throw, for an error that the caller expects. */
  async send<T>(read: () => Promise<T>): Promise<T> {
    await new Promise<void>((resolve) => {
      this.#waiting.push(resolve);
      this.#admit();
    });
    const crowd = this.#mostAtOnce;
    try {
      if (this.#stoppedBy) throw this.#stoppedBy;
      return await this.#withinRateLimit(read);
    } catch (error) {
      if (crowd === 1 || !isThrottled(error)) {
        // The command is going to fail, so the thousands of reads that may be waiting are not sent.
        this.#stoppedBy ??= error;
        throw error;
      }
      // The client has already tried again several times, so this service's throttle is set low.
      this.#mostAtOnce = Math.min(this.#mostAtOnce, Math.ceil(crowd / 2));
    } finally {
      this.#running--;
      this.#admit();
    }
    return this.send(read);
  }

  async #withinRateLimit<T>(read: () => Promise<T>): Promise<T> {
    for (let waits = 0; ; waits++) {
      await this.#spaceOut();
      try {
        return await read();
      } catch (error) {
        const seconds = secondsToWait(error);
        if (seconds === undefined || waits === MOST_WAITS || this.#stoppedBy) throw error;
        await setTimeout(seconds * 1000);
      }
    }
  }

  #admit(): void {
    while (this.#running < this.#mostAtOnce && this.#waiting.length > 0) {
      this.#running++;
      this.#waiting.shift()?.();
    }
  }

  async #spaceOut(): Promise<void> {
    const now = performance.now();
    const start = Math.max(now, this.#nextStart);
    this.#nextStart = start + 1000 / MOST_A_SECOND;
    if (start > now) await setTimeout(start - now);
  }
}
