/** Stores each plan's latest limit, so that accounts on a plan that is renamed or removed keep that limit. */
import type { Plans } from "../../rules/accounts/account.ts";
import { itemKey } from "../layout.ts";
import { textIn } from "../records.ts";
import { Conflict, retryOnConflict } from "../table/conflicts.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { IS_NEW } from "../table/writes.ts";

const PLANS = itemKey("service", "plans");

/** An object for each plan, so that a later release can keep more of it. */
type StoredPlans = Record<string, { max_active_keys: number | null }>;

/** Stores the plans of the settings. Answers them together with every plan that the settings have had before. */
export function storePlans(table: Table, current: Plans): Promise<Plans> {
  return retryOnConflict(async () => {
    const item = await table.get(PLANS);
    const before = item && textIn(item, "data");
    const plans = new Map(Object.entries<StoredPlans[string]>(JSON.parse(before ?? "{}")));
    for (const [name, max_active_keys] of Object.entries(current))
      plans.set(name, { ...plans.get(name), max_active_keys });
    const data = JSON.stringify(Object.fromEntries(plans));
    if (data !== before) {
      const asRead = item ? { condition: "#data = :before", values: { before } } : { condition: IS_NEW };
      const { ok } = await table.write({ put: { ...item, ...PLANS, data }, ...asRead }, RETRY_POLICY.idempotent);
      if (!ok) throw new Conflict("The plans kept changing.");
    }
    return Object.fromEntries([...plans].map(([name, plan]) => [name, plan.max_active_keys]));
  });
}
