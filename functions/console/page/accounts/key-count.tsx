import type { JSX } from "preact";
import type { Account } from "../api/types.ts";
import { Meter } from "../ui/values.tsx";
import * as words from "../words.ts";

/** Nothing for root, whose keys aren't counted. */
export function KeyCount({ account: { active_keys, limits } }: { account: Account }): JSX.Element | null {
  if (active_keys === null) return null;
  const most = limits.max_active_keys;
  return (
    <span class="count" title="Active and disabled keys, those of sub-accounts included">
      {words.countedOf(active_keys, most, "key")}
      {most !== null && <Meter used={active_keys} of={most} />}
    </span>
  );
}
