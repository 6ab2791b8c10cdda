import type { JSX } from "preact";
import type { Account, Trust } from "../api/types.ts";
import { usePages } from "../api/use-load.ts";
import { Link, paths } from "../router.tsx";
import { mayChangeAccounts, mayWriteTrusts } from "../session/rights.ts";
import { api, session } from "../session/session.ts";
import { ActionMenu } from "../ui/actions.tsx";
import { dialog } from "../ui/dialog.tsx";
import { Heading } from "../ui/heading.tsx";
import { Icon } from "../ui/icons.tsx";
import { Empty } from "../ui/states.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { Badge, ScopeSummary, Time } from "../ui/values.tsx";
import * as words from "../words.ts";
import { trustActions } from "./trust-actions.tsx";
import { CreateTrust } from "./trust-form.tsx";

const COLUMNS: Column<Trust>[] = [
  {
    title: "Name",
    kind: "lead",
    cell: ({ id, name }) => (
      <Link class="name clamped" to={paths.trust(id)}>
        {name}
      </Link>
    ),
  },
  {
    title: "Issuer",
    kind: "wide",
    cell: ({ issuer }) => <span class="text">{issuer.replace(/^https:\/\//, "")}</span>,
  },
  {
    title: "Claims",
    kind: "wide",
    cell: ({ claims }) => (
      <ul class="changes">
        {Object.entries(claims).map(([name, values]) => (
          <li key={name} class="clamped">
            <bdi class="muted">{name}:</bdi> <bdi>{values.join(" or ")}</bdi>
          </li>
        ))}
      </ul>
    ),
  },
  { title: "Role", cell: ({ role }) => <Badge>{words.capitalised(role)}</Badge> },
  { title: "Scope", cell: ({ scope }) => <ScopeSummary scope={scope} /> },
  { title: "Created", isMinor: true, cell: ({ created_at }) => <Time at={created_at} as="day" /> },
];

function hasIssuers(): boolean {
  return session().settings.issuers.length > 0;
}

export function CreateTrustButton({ account }: { account: Account }): JSX.Element | null {
  if (!mayWriteTrusts() || !hasIssuers()) return null;
  return (
    <button type="button" class="button primary" onClick={() => dialog.set(<CreateTrust account={account} />)}>
      <Icon name="plus" />
      Create trust
    </button>
  );
}

function adviceForNone(): string {
  if (!hasIssuers())
    return "A trust needs an identity provider. Whoever runs Keyward can add one to its issuers setting.";
  return mayWriteTrusts()
    ? "Choose Create trust to let a pipeline or a group of people in."
    : "Ask an admin to add one.";
}

export function TrustList({ account }: { account: Account }): JSX.Element {
  const pages = usePages(`trusts ${account.id}`, (paging) =>
    api("listTrusts", { query: { account_id: account.id, ...paging } }),
  );
  const menu: Column<Trust> = {
    title: "Actions",
    kind: "menu",
    cell: (trust) => <ActionMenu label={`Actions for ${trust.name}`} actions={trustActions(trust, account)} />,
  };
  const empty = <Empty icon="shield" title="No trusts yet" advice={adviceForNone()} />;
  return (
    <Table what="trusts" pages={pages} columns={mayChangeAccounts() ? [...COLUMNS, menu] : COLUMNS} empty={empty} />
  );
}

export function TrustsScreen(): JSX.Element {
  const { account } = session();
  return (
    <>
      <Heading
        title="Trusts"
        summary="A trust lets a pipeline or a person in with their identity provider's token, and no key."
      >
        <CreateTrustButton account={account} />
      </Heading>
      <TrustList account={account} />
    </>
  );
}
