import type { JSX } from "preact";
import { ROOT } from "../../../rules/accounts/account.ts";
import type { Account } from "../api/types.ts";
import { useLoad, usePages } from "../api/use-load.ts";
import { Link, paths } from "../router.tsx";
import { hasSubAccounts, mayChangeAccounts } from "../session/rights.ts";
import { api, session } from "../session/session.ts";
import { dialog } from "../ui/dialog.tsx";
import { Heading } from "../ui/heading.tsx";
import { Icon } from "../ui/icons.tsx";
import { Empty } from "../ui/states.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { Absent, Badge, Time } from "../ui/values.tsx";
import * as words from "../words.ts";
import { CreateAccount } from "./account-form.tsx";
import { KeyCount } from "./key-count.tsx";

export function nounBelow({ id }: Account): string {
  return id === ROOT ? "account" : "sub-account";
}

export function accountsTitle(): string {
  return `${words.capitalised(nounBelow(session().account))}s`;
}

export function subAccountCount({ sub_accounts, limits }: Account): string {
  return words.countedOf(sub_accounts ?? 0, limits.max_sub_accounts, "sub-account");
}

/** For a list, which doesn't know whether an account has credits and quota left, and so can't call it active. */
export function AccountStatus({ account }: { account: Account }): JSX.Element {
  return account.disabled ? <Badge tone="warning">Disabled</Badge> : <Badge>Enabled</Badge>;
}

const COLUMNS: Column<Account>[] = [
  {
    title: "Name",
    kind: "lead",
    cell: ({ id, name }) => (
      <Link class="name clamped" to={paths.account(id)}>
        {name}
      </Link>
    ),
  },
  { title: "ID", cell: ({ id }) => <code class="text">{id}</code> },
  { title: "Status", cell: (account) => <AccountStatus account={account} /> },
  { title: "Plan", cell: ({ plan }) => plan ?? <Absent /> },
  { title: "Keys", cell: (account) => <KeyCount account={account} /> },
  { title: "Sub-accounts", cell: (account) => (hasSubAccounts(account) ? subAccountCount(account) : <Absent />) },
  { title: "Created", cell: ({ created_at }) => created_at && <Time at={created_at} as="day" /> },
];

export function CreateAccountButton({ parent }: { parent: Account }): JSX.Element | null {
  if (!mayChangeAccounts() || parent.limits.max_sub_accounts === 0) return null;
  const noun = nounBelow(parent);
  return (
    <button
      type="button"
      class="button primary"
      onClick={() => dialog.set(<CreateAccount parent={parent} noun={noun} />)}
    >
      <Icon name="plus" />
      Create {noun}
    </button>
  );
}

export function AccountList({ parent }: { parent: Account }): JSX.Element {
  const pages = usePages(`accounts ${parent.id}`, (paging) =>
    api("listAccounts", { query: { parent_id: parent.id, ...paging } }),
  );
  const noun = nounBelow(parent);
  const mayCreate = mayChangeAccounts() && parent.limits.max_sub_accounts !== 0;
  const advice = mayCreate
    ? `Choose Create ${noun} to give a customer or team its own keys.`
    : "Ask an admin to add one.";
  const columns = COLUMNS.filter(({ title }) => title !== "Sub-accounts" || parent.id === ROOT);
  const empty = <Empty icon="people" title={`No ${noun}s yet`} advice={advice} />;
  return <Table what={`${noun}s`} pages={pages} columns={columns} empty={empty} />;
}

export function AccountsScreen(): JSX.Element {
  const { id } = session().account;
  const { value: account = session().account } = useLoad(id, () => api("getAccount", { id }));
  const room = id === ROOT ? "" : ` You have ${subAccountCount(account)}.`;
  return (
    <>
      <Heading
        title={accountsTitle()}
        summary={`Each customer or team has its own keys and limits. Open one to see what it has left.${room}`}
      >
        <CreateAccountButton parent={account} />
      </Heading>
      <AccountList parent={account} />
    </>
  );
}
