import type { JSX } from "preact";
import { nounBelow } from "../accounts/account-list.tsx";
import type { Account } from "../api/types.ts";
import { hasSubAccounts } from "../session/rights.ts";
import { session } from "../session/session.ts";
import { Heading } from "../ui/heading.tsx";
import { Busiest } from "./busiest.tsx";
import { useRange, WEEK } from "./ranges.ts";
import { hasHistory, UsagePanel } from "./usage-panel.tsx";

const ADVICE = "Requests appear here once an API checks one of the account's keys. Managing keys doesn't count.";

export function AccountUsage({ account }: { account: Account }): JSX.Element {
  const range = useRange(WEEK);
  return (
    <>
      <UsagePanel of={{ account_id: account.id }} range={range} advice={ADVICE} />
      {hasHistory() && (
        // Keyed by the range, so that each list goes back to its first page with a new one.
        <div key={range.name} class="halves">
          {hasSubAccounts(account) && (
            <Busiest title={`Busiest ${nounBelow(account)}s`} account={account} by="account" range={range} />
          )}
          <Busiest title="Busiest keys" account={account} by="key" range={range} />
        </div>
      )}
    </>
  );
}

export function UsageScreen(): JSX.Element {
  const { account } = session();
  const below = hasSubAccounts(account) ? ", and those of the accounts below it" : "";
  return (
    <>
      <Heading title="Usage" summary={`Requests made with this account's keys${below}.`} />
      <AccountUsage account={account} />
    </>
  );
}
