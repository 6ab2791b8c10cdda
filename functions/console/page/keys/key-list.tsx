import type { JSX } from "preact";
import { KeyCount } from "../accounts/key-count.tsx";
import { OtherAccounts } from "../accounts/other-accounts.tsx";
import type { Account, Key } from "../api/types.ts";
import { useLoad, usePages } from "../api/use-load.ts";
import { address, Link, paths } from "../router.tsx";
import { isAdmin, isOwnAccount } from "../session/rights.ts";
import { api, session } from "../session/session.ts";
import { useShared } from "../state.ts";
import { ActionMenu } from "../ui/actions.tsx";
import { dialog } from "../ui/dialog.tsx";
import { Heading } from "../ui/heading.tsx";
import { Icon } from "../ui/icons.tsx";
import { Empty } from "../ui/states.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { Absent, Badge, Prefix, ScopeSummary, Time } from "../ui/values.tsx";
import * as words from "../words.ts";
import { type KeyRow, withAccountProblems } from "./account-problems.ts";
import { ConcernBadge, DeclaredBadge, StatusBadge } from "./badges.tsx";
import { FirstKey } from "./first-key.tsx";
import { actionsFor } from "./key-actions.tsx";
import { filtersIn, KeyFilters, setFilters } from "./key-filters.tsx";
import { CreateKey } from "./key-form.tsx";

function nameCell(key: Key): JSX.Element {
  return (
    <span class="tagged">
      <Link class="name clamped" to={paths.key(key.id)}>
        {key.name}
      </Link>
      {key.role && <Badge title={`Has the role ${key.role}`}>{words.capitalised(key.role)}</Badge>}
      <DeclaredBadge of={key} />
    </span>
  );
}

const COLUMNS: Column<KeyRow>[] = [
  { title: "Name", kind: "lead", cell: nameCell },
  { title: "Prefix", cell: ({ key_prefix }) => <Prefix of={key_prefix} /> },
  { title: "Status", cell: ({ status, problem }) => <StatusBadge status={status} problem={problem} /> },
  {
    title: "Group",
    isMinor: true,
    cell: ({ group }) =>
      group ? (
        <span class="clipped" title={group}>
          {group}
        </span>
      ) : (
        <Absent />
      ),
  },
  { title: "Environment", isMinor: true, cell: ({ environment }) => words.capitalised(environment) },
  { title: "Scope", isMinor: true, cell: ({ scope }) => <ScopeSummary scope={scope} /> },
  {
    title: "Created",
    isMinor: true,
    cell: (key) => (
      <span class="tagged">
        <Time at={key.created_at} as="day" />
        <ConcernBadge of={key} concern="old" />
      </span>
    ),
  },
  {
    title: "Last used",
    cell: (key) => (
      <span class="tagged">
        {key.last_used_at ? <Time at={key.last_used_at} as="fromNow" /> : <Absent>Never</Absent>}
        <ConcernBadge of={key} concern="unused" />
      </span>
    ),
  },
  {
    title: "Expires",
    isMinor: true,
    cell: (key) => (
      <span class="tagged">
        {key.expires_at ? <Time at={key.expires_at} as="day" /> : <Absent>Never</Absent>}
        <ConcernBadge of={key} concern="expiring" />
      </span>
    ),
  },
];

export function CreateKeyButton({ account }: { account: Account }): JSX.Element | null {
  if (!isAdmin()) return null;
  return (
    <button type="button" class="button primary" onClick={() => dialog.set(<CreateKey account={account} />)}>
      <Icon name="plus" />
      Create key
    </button>
  );
}

function NoKeys({ account }: { account: Account }): JSX.Element {
  if (isAdmin() && isOwnAccount(account.id)) return <FirstKey account={account} />;
  const advice = isAdmin() ? "Choose Create key to let a program call the API." : "Ask an admin to create one.";
  return <Empty icon="key" title="No keys yet" advice={advice} />;
}

export function KeyList({ account }: { account: Account }): JSX.Element {
  const filters = filtersIn(useShared(address));
  const query = { ...filters, account_id: account.id };
  const pages = usePages<KeyRow>(
    `keys ${JSON.stringify(query)}`,
    (paging) => api("listKeys", { query: { ...query, ...paging } }),
    withAccountProblems,
  );
  const menu: Column<Key> = {
    title: "Actions",
    kind: "menu",
    cell: (key) => <ActionMenu label={`Actions for ${key.name}`} actions={actionsFor(key, account)} />,
  };
  const empty = Object.values(filters).some(Boolean) ? (
    <Empty
      icon="search"
      title="No keys match"
      advice={`Only the keys of ${account.name} were looked at. Try fewer filters. A group has to match exactly.`}
    >
      <button type="button" class="button" onClick={() => setFilters({})}>
        Clear filters
      </button>
    </Empty>
  ) : (
    <NoKeys account={account} />
  );
  return (
    <>
      <KeyFilters filters={filters} />
      <Table what="keys" pages={pages} columns={isAdmin() ? [...COLUMNS, menu] : COLUMNS} empty={empty} isDense />
    </>
  );
}

export function KeysScreen(): JSX.Element {
  const { id } = session().account;
  const { value: account = session().account } = useLoad(id, () => api("getAccount", { id }));
  return (
    <>
      <Heading
        title="API keys"
        summary={
          <>
            The keys of the account <strong>{account.name}</strong>. <OtherAccounts of={account} what="keys" />
          </>
        }
      >
        <KeyCount account={account} />
        <CreateKeyButton account={account} />
      </Heading>
      <KeyList account={account} />
    </>
  );
}
