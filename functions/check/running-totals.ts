/**
 * Counts this instance's checks of each key in the current hour. One such running count is a tally. Each check's log
 * line carries the tally's totals so far, from which the usage function makes usage history.
 */
import { type KeyObject, randomUUID } from "node:crypto";
import QuickLRU from "quick-lru";
import { type Counts, startOf } from "../rules/usage-history.ts";
import { type SignedUse, signed, type Use } from "../runtime/usage-line.ts";

const MOST_KEYS = 5000;

export class RunningTotals {
  readonly #secret: KeyObject;
  /** If a tally is evicted, the key's next check starts one with a new name, so nothing is lost or counted twice. */
  readonly #byKey = new QuickLRU<string, { name: string; hour: number; totals: Counts }>({ maxSize: MOST_KEYS });

  constructor(secret: KeyObject) {
    this.#secret = secret;
  }

  count(check: Omit<Use, "tally" | "totals" | "at">, cost: number): SignedUse {
    const at = Date.now();
    const hour = startOf("hour", at);
    let tally = this.#byKey.get(check.key_id);
    if (tally?.hour !== hour) {
      tally = { name: randomUUID(), hour, totals: {} };
      this.#byKey.set(check.key_id, tally);
    }
    const { totals } = tally;
    const outcome = check.refusal?.reason ?? "valid";
    totals[outcome] = (totals[outcome] ?? 0) + 1;
    if (!check.refusal) totals.cost = (totals.cost ?? 0) + cost;
    return signed({ tally: tally.name, totals: { ...totals }, at, ...check }, this.#secret);
  }
}
