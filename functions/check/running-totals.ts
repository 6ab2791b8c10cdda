/** This instance's running totals for each key in the current hour, for its log lines to carry. */
import { type KeyObject, randomUUID } from "node:crypto";
import QuickLRU from "quick-lru";
import { type Counts, startOf } from "../rules/usage-history.ts";
import { type SignedUse, signed, type Use } from "../runtime/usage-line.ts";

const MOST_KEYS = 5000;

export class RunningTotals {
  readonly #secret: KeyObject;
  /** A tally that is forgotten starts again under a new name, so nothing is lost or counted twice. */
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
