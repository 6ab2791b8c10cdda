import type { JSX } from "preact";
import { ROOT } from "../../../rules/accounts/account.ts";
import type { Account, AccountWithRemaining } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { EventList } from "../audit/event-list.tsx";
import { EditMetadataButton, metadataText } from "../forms/metadata.tsx";
import { CreateKeyButton, KeyList } from "../keys/key-list.tsx";
import { Link, paths } from "../router.tsx";
import { hasSubAccounts, isOwnAccount, mayChangeAccounts } from "../session/rights.ts";
import { api } from "../session/session.ts";
import { CreateTrustButton, TrustList } from "../trusts/trust-list.tsx";
import { ActionButtons } from "../ui/actions.tsx";
import { type Crumb, Heading } from "../ui/heading.tsx";
import { Pending } from "../ui/states.tsx";
import { Absent, Fact } from "../ui/values.tsx";
import { AccountUsage } from "../usage/account-usage.tsx";
import * as words from "../words.ts";
import { accountActions } from "./account-actions.tsx";
import { AccountList, accountsTitle, CreateAccountButton, subAccountCount } from "./account-list.tsx";
import { KeyCount } from "./key-count.tsx";
import { OtherAccounts } from "./other-accounts.tsx";
import { StandingBadge, StandingNotice } from "./standing.tsx";

export const ACCOUNT_TABS = ["keys", "usage", "accounts", "trusts", "audit"] as const;
type AccountTab = (typeof ACCOUNT_TABS)[number];

/** The tabs that leave out the accounts below, and what each lists. */
const OWN = { keys: "keys", audit: "events" };

/** The way down to an account from the person's own. */
export function accountCrumbs({ id, parent_id }: Account): Crumb[] {
  const top = { to: paths.accounts, label: accountsTitle() };
  if (parent_id === null || isOwnAccount(id)) return [];
  if (isOwnAccount(parent_id)) return [top];
  return [top, { to: `${paths.account(parent_id)}/accounts`, label: parent_id }];
}

/** The root account has no record, so it has no metadata. */
function Metadata({ account }: { account: Account }): JSX.Element | null {
  const { id, metadata } = account;
  if (id === ROOT) return null;
  return (
    <Fact label="Metadata">
      <span class="tagged">
        {Object.entries(metadata).map(([name, value]) => (
          <code key={name} class="pill clipped" title={metadataText({ [name]: value })}>
            {name}: {typeof value === "string" ? value : JSON.stringify(value)}
          </code>
        ))}
        {mayChangeAccounts() ? (
          <EditMetadataButton
            of={account}
            save={(edited) => api("updateAccount", { id, body: { metadata: edited } })}
          />
        ) : (
          !metadataText(metadata) && <Absent>None</Absent>
        )}
      </span>
    </Fact>
  );
}

function Overview({ account }: { account: AccountWithRemaining }): JSX.Element {
  const { id, plan, limits, active_keys, remaining } = account;
  return (
    <dl class="overview">
      <Fact label="ID">
        <code>{id}</code>
      </Fact>
      <Fact label="Plan">{plan ?? <Absent>None</Absent>}</Fact>
      {active_keys !== null && (
        <Fact label="Keys">
          <KeyCount account={account} />
        </Fact>
      )}
      {Boolean(limits.max_sub_accounts) && <Fact label="Sub-accounts">{subAccountCount(account)}</Fact>}
      <Fact label="Rate limit">{limits.rate_limit ? words.rateLimit(limits.rate_limit) : <Absent>None</Absent>}</Fact>
      {limits.quota && remaining.quota && (
        <Fact label="Quota">
          {words.number(remaining.quota.remaining)} left of {words.quota(limits.quota)}
        </Fact>
      )}
      {remaining.credits !== null && <Fact label="Credits">{words.number(remaining.credits)}</Fact>}
      <Fact label="Scope ceiling">{limits.scope ? words.scope(limits.scope) : <Absent>None</Absent>}</Fact>
      <Metadata account={account} />
    </dl>
  );
}

/** The account, and then its parent if that has limits and is within the person's sight. Either can stop its keys. */
async function load(id: string): Promise<[AccountWithRemaining, ...AccountWithRemaining[]]> {
  const account = await api("getAccountUsage", { id });
  const { parent_id } = account;
  if (parent_id === null || parent_id === ROOT || isOwnAccount(id)) return [account];
  return [account, await api("getAccountUsage", { id: parent_id })];
}

function CreateButton({ account, tab }: { account: Account; tab: AccountTab }): JSX.Element {
  if (tab === "accounts") return <CreateAccountButton parent={account} />;
  return tab === "trusts" ? <CreateTrustButton account={account} /> : <CreateKeyButton account={account} />;
}

export function AccountScreen({ id, tab }: { id: string; tab: AccountTab }): JSX.Element {
  const { value, error } = useLoad(id, () => load(id));
  if (!value) return <Pending what="account" error={error} />;
  const [account] = value;
  const tabLink = (to: AccountTab, label: string): JSX.Element => (
    <Link to={paths.account(id) + (to === "keys" ? "" : `/${to}`)} isCurrent={tab === to}>
      {label}
    </Link>
  );
  return (
    <>
      <Heading title={account.name} crumbs={accountCrumbs(account)} badges={<StandingBadge chain={value} />}>
        <ActionButtons actions={accountActions(account)} />
        <CreateButton account={account} tab={tab} />
      </Heading>
      <StandingNotice chain={value} />
      <Overview account={account} />
      <nav class="tabs" aria-label="Account">
        {tabLink("keys", "Keys")}
        {tabLink("usage", "Usage")}
        {hasSubAccounts(account) && tabLink("accounts", "Sub-accounts")}
        {tabLink("trusts", "Trusts")}
        {tabLink("audit", "Audit log")}
      </nav>
      {(tab === "keys" || tab === "audit") && account.sub_accounts !== 0 && (
        <p class="muted">
          These are its own {OWN[tab]}. <OtherAccounts of={account} what={OWN[tab]} />
        </p>
      )}
      {tab === "keys" && <KeyList account={account} />}
      {tab === "usage" && <AccountUsage account={account} />}
      {tab === "trusts" && <TrustList account={account} />}
      {tab === "accounts" && <AccountList parent={account} />}
      {tab === "audit" && <EventList query={{ account_id: id }} />}
    </>
  );
}
