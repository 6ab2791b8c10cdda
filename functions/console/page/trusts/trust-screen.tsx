import type { JSX } from "preact";
import { accountCrumbs } from "../accounts/account-screen.tsx";
import type { Account, Trust } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { EventList } from "../audit/event-list.tsx";
import { isOwnAccount } from "../session/rights.ts";
import { api } from "../session/session.ts";
import { ActionButtons } from "../ui/actions.tsx";
import { type Crumb, Heading } from "../ui/heading.tsx";
import { Pending } from "../ui/states.tsx";
import { Absent, CodeList, Fact, ScopeList, Time } from "../ui/values.tsx";
import * as words from "../words.ts";
import { trustActions, trustListPath } from "./trust-actions.tsx";

function Admits({ trust: { issuer, audience, claims } }: { trust: Trust }): JSX.Element {
  return (
    <section>
      <h2>Who it lets in</h2>
      <dl class="facts">
        <Fact label="Issuer">
          <code>{issuer}</code>
        </Fact>
        <Fact label="Audience">
          <code>{audience}</code>
        </Fact>
        {Object.entries(claims).map(([name, values]) => (
          <Fact key={name} label={`Claim ${name}`}>
            <CodeList entries={values} />
          </Fact>
        ))}
      </dl>
    </section>
  );
}

function Grants({ trust }: { trust: Trust }): JSX.Element {
  return (
    <section>
      <h2>What they hold</h2>
      <dl class="facts">
        <Fact label="Role">{words.capitalised(trust.role)}</Fact>
        <Fact label="Scope">
          <ScopeList scope={trust.scope} />
        </Fact>
        <Fact label="Longest key lifetime">
          {trust.max_key_lifetime ? words.duration(trust.max_key_lifetime) : <Absent>No limit</Absent>}
        </Fact>
        <Fact label="Roles and trusts">{trust.allow_roles ? "May" : "May not"} give keys a role or write trusts</Fact>
      </dl>
    </section>
  );
}

function crumbsTo(account: Account): Crumb[] {
  const to = trustListPath(account.id);
  return isOwnAccount(account.id)
    ? [{ to, label: "Trusts" }]
    : [...accountCrumbs(account), { to, label: account.name }];
}

async function load(id: string): Promise<{ trust: Trust; account: Account }> {
  const trust = await api("getTrust", { id });
  return { trust, account: await api("getAccount", { id: trust.account_id }) };
}

export function TrustScreen({ id }: { id: string }): JSX.Element {
  const { value, error } = useLoad(id, () => load(id));
  if (!value) return <Pending what="trust" error={error} />;
  const { trust, account } = value;
  const summary = (
    <>
      Trust <code>{trust.id}</code>, created <Time at={trust.created_at} as="day" />
    </>
  );
  return (
    <>
      <Heading title={trust.name} crumbs={crumbsTo(account)} summary={summary}>
        <ActionButtons actions={trustActions(trust, account)} />
      </Heading>
      <div class="halves">
        <Admits trust={trust} />
        <Grants trust={trust} />
      </div>
      <section>
        <h2>What they changed in this account</h2>
        <EventList query={{ account_id: account.id, actor: `trust:${trust.id}` }} />
      </section>
    </>
  );
}
