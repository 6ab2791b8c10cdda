/** Counts requests against limits, and keeps `last_used_at`. */
import QuickLRU from "quick-lru";
import type { Account } from "../keys/account.ts";
import type { Key } from "../keys/key.ts";
import { type Allowance, allowanceOf, type Counters, metersFor, type OverLimit, overLimit } from "../keys/limits.ts";
import { recordUse } from "../store/last-use.ts";
import type { Table } from "../store/table.ts";
import { type Charge, charge, getCounters, refund, sharedUsageId } from "../store/usage.ts";

const LAST_USED_MS = 60_000;
const MOST_REMEMBERED = 5000;
const MOST_ROUNDS = 12;
const WHAT_IS_LEFT_MS = 1000;

export type Spending =
  | { over: OverLimit }
  | {
      over?: undefined;
      /** Of the limit with the least left, if there is one. */
      allowance: Allowance | undefined;
      /** What `refund` can give back, when only one item was charged. */
      refundable?: Charge | undefined;
    };

type Gauge = Omit<Charge, "seen">;

/** The limits on a key: its own, and the shared one of each account in the chain. */
function gaugesOf(key: Key, chain: Account[], tokenId: string | undefined): Gauge[] {
  return [
    { id: key.id, meters: metersFor(key.rate_limit, key.quota), tokenId },
    ...chain.map(({ uid, limits }) => ({
      id: sharedUsageId(uid, key.environment),
      meters: metersFor(limits.rate_limit, null),
    })),
  ].filter(({ meters }) => meters.length > 0);
}

/** Of several limits in the way, the one that takes longest to lift. */
function longestWait(charges: Charge[], cost: number, now: number): OverLimit | undefined {
  const wait = (over: OverLimit): number => over.retryAfter ?? Number.MAX_VALUE;
  return charges
    .flatMap(({ meters, seen }) => meters.flatMap((meter) => overLimit(meter, seen, cost, now) ?? []))
    .sort((a, b) => wait(b) - wait(a))[0];
}

function tightest(charges: Charge[], now: number): Allowance | undefined {
  return charges
    .flatMap(({ meters, seen }) => meters.map((meter) => allowanceOf(meter, seen, now)))
    .filter(({ limit }) => Number.isFinite(limit))
    .sort((a, b) => a.remaining - b.remaining)[0];
}

export class Spender {
  /** Only a guess at which write will apply, to save a read. The table has the last word. */
  readonly #lastSeen = new QuickLRU<string, Counters>({ maxSize: MOST_REMEMBERED });
  readonly #lastRecorded = new QuickLRU<string, number>({ maxSize: MOST_REMEMBERED });

  /** Spends `cost` of every limit on the key, or nothing of any. With a `tokenId`, it also notes that token's use. */
  async spend(table: Table, key: Key, chain: Account[], cost: number, tokenId?: string): Promise<Spending> {
    const gauges = gaugesOf(key, chain, tokenId);
    const spending = gauges.length > 0 ? await this.#charge(table, gauges, cost) : { allowance: undefined };
    // A charge to the key's own item has recorded the use already.
    const isNoted = cost > 0 && gauges[0]?.id === key.id;
    if (tokenId && !spending.over && !isNoted) await this.#recordUse(table, key.id, tokenId);
    return spending;
  }

  /** Throws if a quota can't be given back. A rate window that can't is let go, since it closes by itself. */
  async refund(table: Table, charged: Charge, cost: number): Promise<void> {
    await refund(table, charged, cost).catch((fault) => {
      if (charged.meters.some(({ name }) => name !== "rate")) throw fault;
    });
  }

  async #charge(table: Table, gauges: Gauge[], cost: number): Promise<Spending> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const isGuess = round === 0 && cost > 0 && gauges.every(({ id }) => this.#lastSeen.has(id));
      const charges = isGuess
        ? gauges.map((gauge) => ({ ...gauge, seen: this.#lastSeen.get(gauge.id) ?? {} }))
        : await this.#read(table, gauges);
      const now = Date.now();
      const over = longestWait(charges, cost, now);
      if (over && isGuess) continue;
      if (over) return { over };
      if (cost === 0) return { allowance: tightest(charges, now) };

      const charging = await charge(table, charges, cost, now);
      if (charging.outcome === "refused") continue;
      if (charging.outcome === "counted") {
        const refundable = this.#remember(gauges[0] as Gauge, charging.counters);
        return { allowance: tightest([refundable], now), refundable };
      }
      // Other instances spend too, so only the table knows what is left. If it can't say, the backend isn't told.
      return { allowance: tightest(await this.#read(table.forAtMost(WHAT_IS_LEFT_MS), gauges).catch(() => []), now) };
    }
    throw new Error("The counters kept changing under this request.");
  }

  #remember(gauge: Gauge, seen: Counters): Charge {
    this.#lastSeen.set(gauge.id, seen);
    return { ...gauge, seen };
  }

  #read(table: Table, gauges: Gauge[]): Promise<Charge[]> {
    return Promise.all(gauges.map(async (gauge) => this.#remember(gauge, await getCounters(table, gauge.id))));
  }

  /** Awaited, since Lambda freezes whatever is left running. */
  async #recordUse(table: Table, keyId: string, tokenId: string): Promise<void> {
    const now = Date.now();
    if (now - (this.#lastRecorded.get(tokenId) ?? 0) < LAST_USED_MS) return;
    this.#lastRecorded.set(tokenId, now);
    await recordUse(table, keyId, tokenId, now);
  }
}
