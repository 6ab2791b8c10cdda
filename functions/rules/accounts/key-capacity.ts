/** Counts keys that are about to be made against their accounts' `max_active_keys`. */
import { Refusal } from "../errors.ts";

/** How many more active keys an account can take, not counting those that `KeyCapacity` has taken slots for. */
export interface FreeSlots {
  account_id: string;
  limit: number;
  free: number;
}

export class KeyCapacity {
  readonly #taken = new Map<string, number>();

  /** Takes a slot for one key in every account of its chain. If one of them is full, it throws and takes none. */
  take(chain: FreeSlots[]): void {
    const takenIn = (id: string): number => this.#taken.get(id) ?? 0;
    const full = chain.findLast(({ account_id, free }) => takenIn(account_id) >= free);
    if (full) {
      throw new Refusal(
        "key_limit_reached",
        `Account ${full.account_id} is at its limit of ${full.limit} active keys. Revoke one, or have the limit raised.`,
      );
    }
    for (const { account_id } of chain) this.#taken.set(account_id, takenIn(account_id) + 1);
  }
}
