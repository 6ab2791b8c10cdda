/**
 * Counts requests against limits, and keeps `last_used_at`.
 *
 * Each usage item gets one plain conditional write, and if a later item refuses, the earlier ones are given their units
 * back. One transaction would be simpler, but transactions on a shared item collide, and a busy account would get 503s.
 */
import QuickLRU from "quick-lru";
import { type Allowance, type Counters, likelyCounters, type OverLimit } from "../rules/limits/counters.ts";
import { type Gauge, longestWait, type Readout, tightest } from "../rules/limits/limit-sets.ts";
import { charge, readGauges, refund } from "../store/counters/counters.ts";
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
  counted: Readout[];
}

/** A token whose use is to be noted. */
export interface UseOf {
  keyId: string;
  tokenId: string;
}

const isOnlyWindows = ({ meters }: Gauge): boolean => meters.every(({ isWindow }) => isWindow);

/**
 * Only what was charged before a refusal needs a refund, and a refund can be lost. A rate window gets over that when it
 * closes, and a quota or balance doesn't. So items with only windows go first, and those with no window last, since a
 * window is also the likeliest to refuse in a burst. Among equals, a key stays ahead of its accounts.
 */
function inChargingOrder(gauges: Gauge[]): Gauge[] {
  const rank = (gauge: Gauge): number =>
    isOnlyWindows(gauge) ? 0 : gauge.meters.some(({ isWindow }) => isWindow) ? 1 : 2;
  return gauges.toSorted((a, b) => rank(a) - rank(b));
}

export class Spender {
  /** Only a guess at which write will apply, to save a read. The table has the last word. */
  readonly #lastSeen = new QuickLRU<string, Counters>({ maxSize: MOST_REMEMBERED });
  readonly #lastRecorded = new QuickLRU<string, number>({ maxSize: MOST_REMEMBERED });

  /** Spends `cost` of every limit, or nothing of any. */
  async spend(table: Table, gauges: Gauge[], cost: number, use?: UseOf): Promise<Spending> {
    const counted: Readout[] = [];
    const spending = await this.#charge(table, inChargingOrder(gauges), cost, counted, use).catch(async (fault) => {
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
  async refund(table: Table, counted: Readout[], cost: number): Promise<void> {
    const outcomes = await Promise.allSettled(counted.map((readout) => refund(table, readout, cost)));
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === "rejected" && !isOnlyWindows(counted[index] as Readout)) throw outcome.reason;
    }
  }

  /** Adds each item to `counted` as it is charged. None is charged while another is known to be used up. */
  async #charge(
    table: Table,
    gauges: Gauge[],
    cost: number,
    counted: Readout[],
    use: UseOf | undefined,
  ): Promise<Omit<Spending, "counted">> {
    for (let round = 0; counted.length < gauges.length; round++) {
      if (round === MOST_ROUNDS) throw new Error("The counters kept changing under this request.");
      const waiting = gauges.slice(counted.length);
      // A lone item is tried even if this instance has never seen it: a wrong guess there has nothing to give back.
      const isGuess =
        round === 0 && cost > 0 && (gauges.length === 1 || gauges.every(({ id }) => this.#lastSeen.has(id)));
      const readouts = isGuess
        ? waiting.map((gauge) => ({
            ...gauge,
            seen: this.#lastSeen.get(gauge.id) ?? likelyCounters(gauge.meters, cost),
          }))
        : (await readGauges(table, waiting)).map((readout) => this.#remember(readout));
      const now = Date.now();
      const over = longestWait(readouts, cost, now);
      if (over && isGuess) continue;
      if (over || cost === 0) return { over, least: tightest(readouts, now) };

      for (const readout of readouts) {
        const seen = await charge(table, readout, cost, now, readout.id === use?.keyId ? use.tokenId : undefined);
        if (!seen) break;
        counted.push(this.#remember({ ...readout, seen }));
      }
    }
    return { least: tightest(counted, Date.now()) };
  }

  #remember(readout: Readout): Readout {
    this.#lastSeen.set(readout.id, readout.seen);
    return readout;
  }

  /** Awaited, since Lambda freezes whatever is left running. */
  async #recordUse(table: Table, { keyId, tokenId }: UseOf): Promise<void> {
    const now = Date.now();
    if (now - (this.#lastRecorded.get(tokenId) ?? 0) < LAST_USED_MS) return;
    this.#lastRecorded.set(tokenId, now);
    await recordUse(table, keyId, tokenId, now);
  }
}
