import type { JSX } from "preact";
import { accountCrumbs } from "../accounts/account-screen.tsx";
import type { Account, Key, KeyStanding } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { EventList } from "../audit/event-list.tsx";
import { EditMetadataButton, metadataText } from "../forms/metadata.tsx";
import { HOME, paths } from "../router.tsx";
import { isAdmin, isOwnAccount, mayChangeKey, obstacleTo } from "../session/rights.ts";
import { api } from "../session/session.ts";
import { ActionButtons } from "../ui/actions.tsx";
import { type Crumb, Heading } from "../ui/heading.tsx";
import { Notice, Pending } from "../ui/states.tsx";
import { Absent, CodeList, Fact, ScopeList, Time } from "../ui/values.tsx";
import { DAY, useRange } from "../usage/ranges.ts";
import { hasHistory, UsagePanel } from "../usage/usage-panel.tsx";
import * as words from "../words.ts";
import { ConcernBadge, DeclaredBadge, DriftWarning, StatusBadge } from "./badges.tsx";
import type { Concern } from "./concerns.ts";
import { actionsFor } from "./key-actions.tsx";
import { Limits } from "./key-limits.tsx";
import { Refusals } from "./refusals.tsx";
import { Tokens } from "./tokens.tsx";

function Settings({ of: key }: { of: Key }): JSX.Element {
  const when = (label: string, at: string | null, concern?: Concern): JSX.Element => (
    <Fact label={label}>
      <span class="tagged">
        {at ? <Time at={at} as="moment" /> : <Absent>Never</Absent>}
        {concern && <ConcernBadge of={key} concern={concern} />}
      </span>
    </Fact>
  );
  return (
    <dl class="facts">
      <Fact label="Prefix">{key.key_prefix ? <code>{key.key_prefix}…</code> : <Absent>Not known</Absent>}</Fact>
      <Fact label="Environment">{words.capitalised(key.environment)}</Fact>
      <Fact label="Group">{key.group ?? <Absent>None</Absent>}</Fact>
      <Fact label="Scope">
        <ScopeList scope={key.scope} />
      </Fact>
      <Fact label="Role">{key.role ? words.capitalised(key.role) : <Absent>None</Absent>}</Fact>
      <Fact label="Allowed addresses">
        {key.allowed_ips ? <CodeList entries={key.allowed_ips} /> : <Absent>Any</Absent>}
      </Fact>
      {when("Created", key.created_at, key.rotated_at ? undefined : "old")}
      {key.rotated_at && when("Rotated", key.rotated_at, "old")}
      {when("Last used", key.last_used_at, "unused")}
      {key.revoked_at ? when("Revoked", key.revoked_at) : when("Expires", key.expires_at, "expiring")}
      {key.managed_by !== key.account_id && <Fact label="Managed by">{key.managed_by}</Fact>}
      <Fact label="ID">
        <code>{key.id}</code>
      </Fact>
    </dl>
  );
}

function Metadata({ of: key }: { of: Key }): JSX.Element {
  const text = metadataText(key.metadata);
  return (
    <section>
      <div class="section-head">
        <h2>Metadata</h2>
        {mayChangeKey(key) && key.status !== "revoked" && (
          <EditMetadataButton of={key} save={(metadata) => api("updateKey", { id: key.id, body: { metadata } })}>
            <DriftWarning of={key} />
          </EditMetadataButton>
        )}
      </div>
      {text ? <pre class="card">{text}</pre> : <p class="muted">None</p>}
    </section>
  );
}

function adviceWhenIdle({ last_used_at }: Key): string {
  return last_used_at
    ? `The key was last used ${words.fromNow(last_used_at)}. Only an API's checks count here, not managing keys.`
    : "Send the key's token to your API, and the request will appear here within a few minutes.";
}

function crumbsTo(account: Account): Crumb[] {
  if (isOwnAccount(account.id)) return [{ to: HOME, label: "API keys" }];
  return [...accountCrumbs(account), { to: paths.account(account.id), label: account.name }];
}

async function load(id: string): Promise<{ key: KeyStanding; account: Account }> {
  const key = await api("getKeyUsage", { id });
  return { key, account: await api("getAccount", { id: key.account_id }) };
}

export function KeyScreen({ id }: { id: string }): JSX.Element {
  const { value, error } = useLoad(id, () => load(id));
  const range = useRange(DAY);
  if (!value) return <Pending what="key" error={error} />;
  const { key, account } = value;
  const obstacle = isAdmin() && obstacleTo(key);
  return (
    <>
      <Heading
        title={key.name}
        crumbs={crumbsTo(account)}
        summary={key.description}
        badges={
          <>
            <StatusBadge status={key.status} problem={key.problem} />
            <DeclaredBadge of={key} />
          </>
        }
      >
        <ActionButtons actions={actionsFor(key, account)} />
      </Heading>
      {key.problem && (
        <Notice tone="danger" isUrgent={false}>
          <strong>Requests with this key are refused.</strong> {words.withLocalTimes(key.problem.message)}
        </Notice>
      )}
      {obstacle ? <Notice tone="info">{obstacle}</Notice> : <DriftWarning of={key} />}
      <div class="split">
        <UsagePanel of={{ key_id: key.id }} range={range} advice={adviceWhenIdle(key)} />
        <Limits of={key} />
      </div>
      <Tokens of={key} />
      {hasHistory() && <Refusals of={key} />}
      <div class="split">
        <section>
          <div class="section-head">
            <h2>Settings</h2>
          </div>
          <Settings of={key} />
        </section>
        <Metadata of={key} />
      </div>
      <section>
        <h2>Audit trail</h2>
        <EventList query={{ key_id: key.id }} />
      </section>
    </>
  );
}
