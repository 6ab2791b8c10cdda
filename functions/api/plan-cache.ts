import { Cache } from "../check/cache.ts";
import type { Account, Plans } from "../rules/accounts/account.ts";
import { storePlans } from "../store/accounts/plans.ts";
import type { Table } from "../store/table/table.ts";

const FRESH_MS = 5 * 60_000;

/** The plans that accounts may be on: those of the settings, and those that have been renamed or removed. */
export class PlanCache {
  readonly #current: Plans;
  readonly #all = new Cache<Plans>(FRESH_MS, 1);

  constructor(current: Plans) {
    this.#current = current;
  }

  /**
   * Returns the plans needed to judge these accounts. The table is used only if one of them is on a plan. The current
   * plans are then stored too, so that a plan is on record before any account relies on it.
   */
  async for(table: Table, accounts: Pick<Account, "plan">[]): Promise<Plans> {
    if (accounts.every(({ plan }) => plan === null)) return this.#current;
    return (await this.#all.get("", () => storePlans(table, this.#current))) as Plans;
  }
}
