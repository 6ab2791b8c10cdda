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

  /** The table is asked only if one of these accounts is on a plan. That also stores the plan before it is relied on. */
  async for(table: Table, accounts: Pick<Account, "plan">[]): Promise<Plans> {
    if (accounts.every(({ plan }) => plan === null)) return this.#current;
    return (await this.#all.get("", () => storePlans(table, this.#current))) as Plans;
  }
}
