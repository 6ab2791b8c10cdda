import type { JSX } from "preact";
import type { Scope } from "../../../rules/keys/scope.ts";
import type { NamedLimit, Quota, RateLimit } from "../../../rules/limits/limits.ts";
import { OtherAccounts } from "../accounts/other-accounts.tsx";
import type { AuditEvent, QueryInput } from "../api/types.ts";
import { usePages } from "../api/use-load.ts";
import { Link, paths } from "../router.tsx";
import { api, session } from "../session/session.ts";
import { Heading } from "../ui/heading.tsx";
import { Empty } from "../ui/states.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { Absent, Time } from "../ui/values.tsx";
import * as words from "../words.ts";

/** `from` is undefined for what had no earlier value, such as an amount. */
type Change = [field: string, from: unknown, to: unknown];

const FIELD_LABELS: Record<string, string> = {
  end_earlier: "earlier tokens ended",
  allowed_ips: "addresses",
  expires_at: "expiry",
  key_prefix: "prefix",
};

function valueText(field: string, value: unknown): string {
  if (value === null || value === undefined) return ["end_earlier", "prepaid"].includes(field) ? "no" : "none";
  if (field.startsWith("limit ")) return words.namedLimit(value as NamedLimit);
  if (field === "scope") return words.scope(value as Scope);
  if (field === "rate_limit") return words.rateLimit(value as RateLimit);
  if (field === "quota") return words.quota(value as Quota);
  if (field === "expires_at") return words.moment(value as string);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return words.number(value);
  if (Array.isArray(value)) return value.join(", ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

function entryByEntry(from: unknown, to: unknown, label: (name: string) => string): Change[] {
  const [before, after] = [from, to].map((one) => new Map(Object.entries(Object(one))));
  const names = new Set([...(before?.keys() ?? []), ...(after?.keys() ?? [])]);
  return [...names].map((name) => [label(name), before?.get(name) ?? null, after?.get(name) ?? null]);
}

/** A balance stops at 0, so less may have been taken away than was asked for. */
function amountsOf(add: number, { credits }: AuditEvent["changes"]): Change[] {
  if (add >= 0) return [["added", undefined, add]];
  const taken = Number(credits?.from) - Number(credits?.to);
  const asked: Change[] = taken === -add ? [] : [["asked to take", undefined, -add]];
  return [["taken away", undefined, taken], ...asked];
}

/** Limits, and what a reset found used of them, are recorded as one value, and read better one by one. */
function changesOf({ action, changes, key_id }: AuditEvent): Change[] {
  if (/\.(?:created|imported|revoked)$/.test(action)) return [];
  return Object.entries(changes)
    .flatMap(([field, { from, to }]): Change[] => {
      if (field === "limits") return entryByEntry(from, to, (name) => (key_id ? `limit ${name}` : name));
      if (field === "used") return Object.entries(Object(from)).map(([name, used]) => [`used of ${name}`, used, 0]);
      if (field === "add") return amountsOf(Number(to), changes);
      return [[field, field === "idempotency_key" ? undefined : from, to]];
    })
    .filter(([, from, to]) => JSON.stringify(from) !== JSON.stringify(to));
}

function changesCell(event: AuditEvent): JSX.Element | null {
  const changes = changesOf(event);
  if (changes.length === 0) return null;
  return (
    <ul class="changes">
      {changes.map(([field, from, to]) => (
        <li key={field}>
          <span class="muted">{words.capitalised(FIELD_LABELS[field] ?? field.replaceAll("_", " "))}: </span>
          {from !== undefined && (
            <>
              <bdi>{valueText(field, from)}</bdi> →{" "}
            </>
          )}
          <bdi>{valueText(field, to)}</bdi>
        </li>
      ))}
    </ul>
  );
}

function subjectCell({ key_id, trust_id, action, name }: AuditEvent): JSX.Element {
  const to = key_id ? paths.key(key_id) : trust_id && paths.trust(trust_id);
  if (!to || action.endsWith(".deleted")) return <span class="text">{name}</span>;
  return (
    <Link class="text" to={to}>
      {name}
    </Link>
  );
}

const COLUMNS: Column<AuditEvent>[] = [
  {
    title: "Event",
    kind: "lead",
    cell: ({ action }) => <strong>{words.capitalised(action.replace(/[._]/g, " "))}</strong>,
  },
  { title: "Name", kind: "wide", cell: subjectCell },
  { title: "Changes", kind: "wide", cell: changesCell },
  {
    title: "By",
    cell: ({ actor, actor_name }) => (
      <span class="text" title={actor}>
        {actor_name || actor}
      </span>
    ),
  },
  { title: "From", cell: ({ source_ip }) => (source_ip ? <code>{source_ip}</code> : <Absent />) },
  { title: "When", kind: "wide", cell: ({ created_at }) => <Time at={created_at} as="moment" /> },
];

export function EventList({ query }: { query: QueryInput<"listEvents"> }): JSX.Element {
  const pages = usePages(`events ${JSON.stringify(query)}`, (paging) =>
    api("listEvents", { query: { ...query, ...paging } }),
  );
  const columns = COLUMNS.filter(({ title }) => title !== "Name" || query.key_id === undefined);
  const empty = <Empty icon="clock" title="No events" advice="Changes appear here as they are made." />;
  return <Table what="events" pages={pages} columns={columns} empty={empty} />;
}

export function AuditScreen(): JSX.Element {
  const { account } = session();
  return (
    <>
      <Heading
        title="Audit log"
        summary={
          <>
            Who changed what in the account <strong>{account.name}</strong>, newest first.{" "}
            <OtherAccounts of={account} what="events" />
          </>
        }
      />
      <EventList query={{}} />
    </>
  );
}
