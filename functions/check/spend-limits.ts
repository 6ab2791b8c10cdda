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
const MOST_REMEMBERED = 5000;
const MOST_ROUNDS = 12;

export interface Spending {
  /** Set when nothing was spent, because of this limit. */
  over?: OverLimit | undefined;
  /** Of the limit with the least left, if there is one. */
  least: Allowance | undefined;
  /** What `refund` can give back. */
  counted: LimitUsage[];
}

/** A token whose use is to be noted. */
export interface UseOf {
  keyId: string;
  tokenId: string;
}

const isOnlyWindows = ({ counterLimits }: LimitSet): boolean => counterLimits.every(({ isWindow }) => isWindow);

/**
 * Only what was charged before a refusal needs a refund, and a refund can be lost. A rate window gets over that when it
 * closes, and a quota or balance doesn't. So items with only windows go first, and those with no window last, since a
 * window is also the likeliest to refuse in a burst. Among equals, a key stays ahead of its accounts.
 */
function inChargingOrder(limitSets: LimitSet[]): LimitSet[] {
  const rank = (limitSet: LimitSet): number =>
    isOnlyWindows(limitSet) ? 0 : limitSet.counterLimits.some(({ isWindow }) => isWindow) ? 1 : 2;
  return limitSets.toSorted((a, b) => rank(a) - rank(b));
}

export class Spender {
  /** Only a guess at which write will apply, to save a read. The table has the last word. */
  readonly #lastSeen = new QuickLRU<string, Counters>({ maxSize: MOST_REMEMBERED });
  readonly #lastRecorded = new QuickLRU<string, number>({ maxSize: MOST_REMEMBERED });

  /** Spends `cost` of every limit, or nothing of any. */
  async spend(table: Table, limitSets: LimitSet[], cost: number, use?: UseOf): Promise<Spending> {
    const counted: LimitUsage[] = [];
    const spending = await this.#charge(table, inChargingOrder(limitSets), cost, counted, use).catch(async (fault) => {
      // The answer is a 503 already, so this only keeps the loss small.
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

  /** Adds each item to `counted` as it is charged. None is charged while another is known to be used up. */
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
      // A lone item is tried even if this instance has never seen it: a wrong guess there has nothing to give back.
      const isGuess =
        round === 0 && cost > 0 && (limitSets.length === 1 || limitSets.every(({ id }) => this.#lastSeen.has(id)));
      const limitUsages = isGuess
        ? waiting.map((limitSet) => ({
            ...limitSet,
            seen: this.#lastSeen.get(limitSet.id) ?? likelyCounters(limitSet.counterLimits, cost),
          }))
        : (await readLimitUsage(table, waiting)).map((limitUsage) => this.#remember(limitUsage));
      const now = Date.now();
      const over = longestWait(limitUsages, cost, now);
      if (over && isGuess) continue;
      if (over || cost === 0) return { over, least: tightest(limitUsages, now) };

      for (const limitUsage of limitUsages) {
        const seen = await charge(table, limitUsage, cost, now, limitUsage.id === use?.keyId ? use.tokenId : undefined);
        if (!seen) break;
        counted.push(this.#remember({ ...limitUsage, seen }));
      }
    }
    return { least: tightest(counted, Date.now()) };
  }

  #remember(limitUsage: LimitUsage): LimitUsage {
    this.#lastSeen.set(limitUsage.id, limitUsage.seen);
    return limitUsage;
  }

  /** Awaited, since Lambda freezes whatever is left running. */
  async #recordUse(table: Table, { keyId, tokenId }: UseOf): Promise<void> {
    const now = Date.now();
    if (now - (this.#lastRecorded.get(tokenId) ?? 0) < LAST_USED_MS) return;
    this.#lastRecorded.set(tokenId, now);
    await recordUse(table, keyId, tokenId, now);
  }
}
