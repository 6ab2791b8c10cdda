/** Creating and editing a trust. */
import type { JSX } from "preact";
import { done, useIdempotencyKeys } from "../api/recovery.ts";
import type { Account, BodyInput, Trust } from "../api/types.ts";
import { returnToFirstPage } from "../api/use-load.ts";
import { changedFields, type Draft, useDraft } from "../forms/draft.ts";
import { SelectField, TextField, TickField } from "../forms/fields.tsx";
import { FormDialog } from "../forms/form-dialog.tsx";
import { type ScopeDraft, ScopeField, scopeDraft, scopeOf } from "../forms/scope-field.tsx";
import { isOwnAccount, isOwnTrust, widestScopeIn } from "../session/rights.ts";
import { api, recheck, session } from "../session/session.ts";
import { Notice } from "../ui/states.tsx";
import * as words from "../words.ts";
import { type ClaimDraft, ClaimsField, claimsDraft, claimsOf } from "./claims-field.tsx";

interface Values {
  name: string;
  issuer: string;
  audience: string;
  claims: ClaimDraft[];
  role: Trust["role"];
  scope: ScopeDraft;
  max_key_lifetime: string;
  allow_roles: boolean;
}

function valuesOf(trust: Trust | undefined): Values {
  const { me, settings } = session();
  return {
    name: trust?.name ?? "",
    issuer: trust?.issuer ?? settings.issuers[0] ?? "",
    audience: trust?.audience ?? "",
    claims: claimsDraft(trust?.claims),
    role: trust?.role ?? "viewer",
    scope: scopeDraft(trust?.scope ?? { kind: "restricted", resources: {} }),
    max_key_lifetime: (trust ?? me).max_key_lifetime ?? "",
    allow_roles: trust?.allow_roles ?? false,
  };
}

function fieldsOf(values: Values): BodyInput<"createTrust"> {
  return {
    name: values.name.trim(),
    issuer: values.issuer,
    audience: values.audience.trim(),
    claims: claimsOf(values.claims),
    role: values.role,
    scope: scopeOf(values.scope),
    max_key_lifetime: values.max_key_lifetime.trim() || null,
    allow_roles: values.allow_roles,
  };
}

function TrustFields({ draft, account }: { draft: Draft<Values>; account: Account }): JSX.Element {
  const { bind, initial } = draft;
  const issuers = [...new Set([...session().settings.issuers, initial.issuer])];
  return (
    <>
      <TextField label="Name" required placeholder="Who or what will sign in?" {...bind("name")} />
      <div class="columns">
        <SelectField label="Issuer" options={issuers.map((issuer) => [issuer, issuer])} {...bind("issuer")} />
        <TextField
          label="Audience"
          hint="The token's aud. For people, the client ID."
          isCode
          required
          {...bind("audience")}
        />
      </div>
      <ClaimsField {...bind("claims")} />
      <div class="columns">
        <SelectField label="Role" options={words.ROLES} {...bind("role")} />
        <TextField
          label="Longest key lifetime"
          hint="For the keys that it makes, such as 1h or 90d."
          placeholder="No limit"
          isOptional
          {...bind("max_key_lifetime")}
        />
      </div>
      <ScopeField label="Scope" widest={widestScopeIn(account)} {...bind("scope")} />
      <TickField label="May give keys a role, and write trusts" {...bind("allow_roles")} />
    </>
  );
}

export function CreateTrust({ account }: { account: Account }): JSX.Element {
  const draft = useDraft(() => valuesOf(undefined));
  const idempotencyKeyFor = useIdempotencyKeys();
  async function create(): Promise<string> {
    const body = { ...fieldsOf(draft.values), account_id: account.id };
    await done(api("createTrust", { body, idempotencyKey: idempotencyKeyFor(body) }), "already_done");
    returnToFirstPage();
    return "Trust created.";
  }
  const title = isOwnAccount(account.id) ? "Create a trust" : `Create a trust for ${account.name}`;
  return (
    <FormDialog title={title} verb="Create trust" isWide work={create}>
      <TrustFields draft={draft} account={account} />
    </FormDialog>
  );
}

export function EditTrust({ trust, account }: { trust: Trust; account: Account }): JSX.Element {
  const draft = useDraft(() => valuesOf(trust));
  async function save(): Promise<string> {
    const body = changedFields(fieldsOf(draft.initial), fieldsOf(draft.values));
    if (Object.keys(body).length === 0) return "Nothing was changed.";
    await api("updateTrust", { id: trust.id, body });
    if (isOwnTrust(trust)) await recheck();
    return "Trust saved.";
  }
  return (
    <FormDialog title={`Edit ${trust.name}`} verb="Save changes" isWide work={save}>
      {isOwnTrust(trust) && (
        <Notice tone="warning">You signed in through this trust, so a change applies to you.</Notice>
      )}
      <TrustFields draft={draft} account={account} />
    </FormDialog>
  );
}
