/** Counts requests against limits, and keeps `last_used_at`. */
import QuickLRU from "quick-lru";
import type { Account } from "../keys/account.ts";
import type { Key } from "../keys/key.ts";
import {
  type Allowance,
  afterSpending,
  allowanceOf,
  type Counters,
  metersFor,
  type OverLimit,
  overLimit,
} from "../keys/limits.ts";
import type { Table } from "../store/table.ts";
import { type Charge, charge, getUsage, recordUse, refund } from "../store/usage.ts";

const LAST_USED_MS = 60_000;
const MOST_REMEMBERED = 5000;
const MOST_ROUNDS = 12;

export type Spending =
  | { over: OverLimit }
  | {
      over?: undefined;
      /** Of the limit with the least left, if there is one. */
      allowance: Allowance | undefined;
      charged: Charge[];
    };

type Gauge = Omit<Charge, "seen">;

/** The limits on a key: its own, and the shared one of each account in the chain. */
function gaugesOf(key: Key, chain: Account[]): Gauge[] {
  return [
    { id: key.id, meters: metersFor(key.rate_limit, key.quota) },
    ...chain.map(({ uid, limits }) => ({ id: uid, meters: metersFor(limits.rate_limit, null) })),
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
  readonly #table: Table;
  /** Only a guess at which write will apply, to save a read. The table has the last word. */
  readonly #lastSeen = new QuickLRU<string, Counters>({ maxSize: MOST_REMEMBERED });
  readonly #lastRecorded = new QuickLRU<string, number>({ maxSize: MOST_REMEMBERED });

  constructor(table: Table) {
    this.#table = table;
  }

  /** Spends `cost` of every limit on the key, or nothing of any. */
  async spend(key: Key, chain: Account[], cost: number): Promise<Spending> {
    const gauges = gaugesOf(key, chain);
    const spending = gauges.length > 0 ? await this.#charge(gauges, cost) : { allowance: undefined, charged: [] };
    // A charge to the key's own item has recorded the use already.
    if (!spending.over && gauges[0]?.id !== key.id) await this.#recordUse(key.id);
    return spending;
  }

  async refund(charged: Charge[], cost: number): Promise<void> {
    await Promise.all(charged.map((one) => refund(this.#table, one, cost)));
  }

  async #charge(gauges: Gauge[], cost: number): Promise<Spending> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const isGuess = round === 0 && gauges.every(({ id }) => this.#lastSeen.has(id));
      const charges = isGuess
        ? gauges.map((gauge) => ({ ...gauge, seen: this.#lastSeen.get(gauge.id) ?? {} }))
        : await this.#read(gauges);
      const now = Date.now();
      const over = longestWait(charges, cost, now);
      if (over && isGuess) continue;
      if (over) return { over };

      const charging = await charge(this.#table, charges, cost, now);
      if (charging.outcome === "refused") continue;
      const charged = charges.map((one) => ({
        ...one,
        seen: charging.outcome === "counted" ? charging.counters : afterSpending(one.meters, one.seen, cost, now),
      }));
      for (const { id, seen } of charged) this.#lastSeen.set(id, seen);
      return { allowance: tightest(charged, now), charged };
    }
    throw new Error("The counters kept changing under this request.");
  }

  #read(gauges: Gauge[]): Promise<Charge[]> {
    return Promise.all(
      gauges.map(async (gauge) => {
        const { counters } = await getUsage(this.#table, gauge.id);
        this.#lastSeen.set(gauge.id, counters);
        return { ...gauge, seen: counters };
      }),
    );
  }

  /** Awaited, since Lambda freezes whatever is left running. */
  async #recordUse(keyId: string): Promise<void> {
    const now = Date.now();
    if (now - (this.#lastRecorded.get(keyId) ?? 0) < LAST_USED_MS) return;
    this.#lastRecorded.set(keyId, now);
    await recordUse(this.#table, keyId, now);
  }
}
