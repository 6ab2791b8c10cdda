import type { Requester } from "./requester.ts";
import type * as api from "./types.ts";

/** Usage history: the checks of a key, or of an account with those below it. */
export class Usage {
  readonly #requester: Requester;

  constructor(requester: Requester) {
    this.#requester = requester;
  }

  /** Each hour or day of the span, oldest first. */
  async steps(query: api.UsageQuery = {}): Promise<api.UsageStep[]> {
    return (await this.#requester.send("getUsage", { query })).data as api.UsageStep[];
  }

  byKey(query: api.TotalsQuery = {}): Promise<api.Totals<api.KeyTotal>> {
    return this.#totals({ ...query, by: "key" });
  }

  /** Each account directly below, with its descendants, and one row for the account's own keys. */
  byAccount(query: api.TotalsQuery = {}): Promise<api.Totals<api.AccountTotal>> {
    return this.#totals({ ...query, by: "account" });
  }

  async #totals<Row>(query: api.TotalsQuery & { by: "key" | "account" }): Promise<api.Totals<Row>> {
    return (await this.#requester.send("getUsage", { query })) as api.Totals<Row>;
  }
}
