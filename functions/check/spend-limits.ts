/**
 * Counts requests against limits, and keeps `last_used_at`.
 *
 * Each usage item gets one plain conditional write, and if a later item refuses, the earlier ones are given their units
 * back. One transaction would be simpler, but transactions on a shared item collide, and a busy account would get 503s.
 */
import QuickLRU from "quick-lru";
import { type Allowance, type Counters, likelyCounters, type OverLimit } from "../rules/limits/counters.ts";
import { type LimitSet, type LimitUsage, longestWait, tightest } from "../rules/limits/limit-sets.ts";
import { charge, readLimitUsage, refund } from "../store/counters/counters.ts";
import { recordUse } from "../store/history/last-use.ts";
import type { Table } from "../store/table/table.ts";

const LAST_USED_MS = 60_000;
const MOST_CACHED = 5000;
const MOST_ROUNDS = 12;

export interface Spending {
  /** The limit that refused the request. When this is set, nothing was spent. */
  over?: OverLimit | undefined;
  /** What is left of the limit with the least left, or undefined if there is no limit. */
  least: Allowance | undefined;
  /** The limit sets that were charged. Pass them to `refund` to undo the charge. */
  counted: LimitUsage[];
}

/** The token whose last use should be recorded. */
export interface UseOf {
  keyId: string;
  tokenId: string;
}

const isOnlyWindows = ({ counterLimits }: LimitSet): boolean => counterLimits.every(({ isWindow }) => isWindow);

/**
 * Orders the limit sets so that a lost refund does the least harm.
 *
 * When one set refuses, those charged before it need a refund, and a refund can fail. A rate limit recovers from that
 * when its window closes, but a quota or a balance doesn't. So sets with only rate limits go first, and sets with none
 * go last. A rate limit is also the likeliest to refuse in a burst. Among equals, a key stays ahead of its accounts.
 */
function inChargingOrder(limitSets: LimitSet[]): LimitSet[] {
  const rank = (limitSet: LimitSet): number =>
    isOnlyWindows(limitSet) ? 0 : limitSet.counterLimits.some(({ isWindow }) => isWindow) ? 1 : 2;
  return limitSets.toSorted((a, b) => rank(a) - rank(b));
}

export class Spender {
  /**
   * The counters as this instance last saw them. They save a read by predicting which write will succeed. They may be
   * out of date, which is safe because the write's condition checks the real counters.
   */
  readonly #lastSeen = new QuickLRU<string, Counters>({ maxSize: MOST_CACHED });
  readonly #lastRecorded = new QuickLRU<string, number>({ maxSize: MOST_CACHED });

  /** Spends `cost` from every limit. If any limit refuses, nothing stays spent. */
  async spend(table: Table, limitSets: LimitSet[], cost: number, use?: UseOf): Promise<Spending> {
    const counted: LimitUsage[] = [];
    const spending = await this.#charge(table, inChargingOrder(limitSets), cost, counted, use).catch(async (fault) => {
      // The request fails with a 503 in any case, so a refund that fails too is ignored.
      await this.refund(table, counted, cost).catch(() => undefined);
      throw fault;
    });
    if (spending.over) await this.refund(table, counted, cost);
    // A charge to the key's own item has recorded the use already.
    else if (use && !counted.some(({ id }) => id === use.keyId)) await this.#recordUse(table, use);
    return { ...spending, counted: spending.over ? [] : counted };
  }

  /** Throws if a quota or credits can't be given back. A rate window that can't is let go, since it closes by itself. */
  async refund(table: Table, counted: LimitUsage[], cost: number): Promise<void> {
    const outcomes = await Promise.allSettled(counted.map((limitUsage) => refund(table, limitUsage, cost)));
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === "rejected" && !isOnlyWindows(counted[index] as LimitUsage)) throw outcome.reason;
    }
  }

  /**
   * Charges the limit sets in order, and adds each to `counted`, so that the caller can refund them even if this
   * throws. It charges none while another is known to be used up.
   */
  async #charge(
    table: Table,
    limitSets: LimitSet[],
    cost: number,
    counted: LimitUsage[],
    use: UseOf | undefined,
  ): Promise<Omit<Spending, "counted">> {
    for (let round = 0; counted.length < limitSets.length; round++) {
      if (round === MOST_ROUNDS) throw new Error("The counters kept changing under this request.");
      const waiting = limitSets.slice(counted.length);
      // The first round skips the read if this instance has seen all of the counters before. It also does so for a
      // single limit set that it has never seen, since a wrong guess then leaves nothing to refund.
      const isGuess =
        round === 0 && cost > 0 && (limitSets.length === 1 || limitSets.every(({ id }) => this.#lastSeen.has(id)));
      const limitUsages = isGuess
        ? waiting.map((limitSet) => ({
            ...limitSet,
            seen: this.#lastSeen.get(limitSet.id) ?? likelyCounters(limitSet.counterLimits, cost),
          }))
        : (await readLimitUsage(table, waiting)).map((limitUsage) => this.#cacheCounters(limitUsage));
      const now = Date.now();
      const over = longestWait(limitUsages, cost, now);
      if (over && isGuess) continue;
      if (over || cost === 0) return { over, least: tightest(limitUsages, now) };

      for (const limitUsage of limitUsages) {
        const seen = await charge(table, limitUsage, cost, now, limitUsage.id === use?.keyId ? use.tokenId : undefined);
        if (!seen) break;
        counted.push(this.#cacheCounters({ ...limitUsage, seen }));
      }
    }
    return { least: tightest(counted, Date.now()) };
  }

  #cacheCounters(limitUsage: LimitUsage): LimitUsage {
    this.#lastSeen.set(limitUsage.id, limitUsage.seen);
    return limitUsage;
  }

  /** Records a token's last use, at most once a minute. The write is awaited, since Lambda freezes unfinished work. */
  async #recordUse(table: Table, { keyId, tokenId }: UseOf): Promise<void> {
    const now = Date.now();
    if (now - (this.#lastRecorded.get(tokenId) ?? 0) < LAST_USED_MS) return;
    this.#lastRecorded.set(tokenId, now);
    await recordUse(table, keyId, tokenId, now);
  }
}
