/** Creating and editing a key. */
import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { Role } from "../../../rules/keys/key.ts";
import { issued, useIdempotencyKeys } from "../api/recovery.ts";
import type { Account, BodyInput, Key } from "../api/types.ts";
import { returnToFirstPage } from "../api/use-load.ts";
import { changedFields, type Draft, useDraft } from "../forms/draft.ts";
import { type ExpiryDraft, ExpiryField, expiryOf, newExpiry, savedExpiry } from "../forms/expiry-field.tsx";
import { type Options, SelectField, TextField, TickField } from "../forms/fields.tsx";
import { FormDialog } from "../forms/form-dialog.tsx";
import {
  type LimitDraft,
  QuotaField,
  quotaDraft,
  quotaOf,
  RateField,
  rateDraft,
  rateOf,
} from "../forms/limit-fields.tsx";
import { type ScopeDraft, ScopeField, scopeDraft, scopeOf } from "../forms/scope-field.tsx";
import { navigate, paths } from "../router.tsx";
import { isOwnAccount, isOwnKey, widestScopeIn } from "../session/rights.ts";
import { api, recheck, session } from "../session/session.ts";
import * as words from "../words.ts";
import { type AccountDraft, AccountField, accountIdOf } from "./account-field.tsx";
import { DriftWarning } from "./badges.tsx";
import { hasLimits } from "./key-limits.tsx";
import { type NamedLimitDraft, NamedLimitsField, namedLimitsDraft, namedLimitsOf } from "./named-limits-field.tsx";
import { newToken } from "./token-dialog.tsx";

const ENVIRONMENTS: Options<Key["environment"]> = [
  ["live", "Live"],
  ["test", "Test"],
];
const ROLES: Options<Role | ""> = [["", "None"], ...words.ROLES];

interface Values {
  name: string;
  description: string;
  group: string;
  environment: Key["environment"];
  expiry: ExpiryDraft;
  scope: ScopeDraft;
  role: Role | "";
  rate_limit: LimitDraft;
  quota: ReturnType<typeof quotaDraft>;
  limits: NamedLimitDraft[];
  prepaid: boolean;
  allowed_ips: string;
}

function valuesOf(key: Key | undefined): Values {
  return {
    name: key?.name ?? "",
    description: key?.description ?? "",
    group: key?.group ?? "",
    environment: key?.environment ?? session().me.environment,
    expiry: key ? savedExpiry(key.expires_at) : newExpiry("never"),
    scope: scopeDraft(key?.scope ?? { kind: "restricted", resources: {} }),
    role: key?.role ?? "",
    rate_limit: rateDraft(key?.rate_limit),
    quota: quotaDraft(key?.quota),
    limits: namedLimitsDraft(key?.limits),
    prepaid: key?.prepaid ?? false,
    allowed_ips: key?.allowed_ips?.join("\n") ?? "",
  };
}

function fieldsOf(values: Values): BodyInput<"updateKey"> & { name: string } {
  const addresses = values.allowed_ips.split(/[\s,;]+/).filter(Boolean);
  return {
    name: values.name.trim(),
    description: values.description.trim() || null,
    group: values.group.trim() || null,
    scope: scopeOf(values.scope),
    role: values.role || null,
    rate_limit: rateOf(values.rate_limit),
    quota: quotaOf(values.quota),
    limits: namedLimitsOf(values.limits),
    prepaid: values.prepaid,
    allowed_ips: addresses.length > 0 ? addresses : null,
  };
}

interface KeyFieldsProps {
  draft: Draft<Values>;
  /** Its scope ceiling decides which scopes are offered. */
  account: Account;
  saved?: Key;
  /** Goes below the name. */
  children?: ComponentChildren;
}

function KeyFields({ draft, account, saved, children }: KeyFieldsProps): JSX.Element {
  const { bind, initial } = draft;
  const { me } = session();
  const environments = ENVIRONMENTS.filter(([one]) => me.environment === "live" || one === "test");
  return (
    <>
      <div class="columns">
        <TextField label="Name" required placeholder="What will use this key?" {...bind("name")} />
        <TextField label="Group" isOptional {...bind("group")} />
      </div>
      {children}
      <TextField label="Description" isOptional rows={2} {...bind("description")} />
      <div class="columns">
        {!saved && <SelectField label="Environment" options={environments} {...bind("environment")} />}
        {saved?.status !== "expired" && <ExpiryField {...bind("expiry")} />}
      </div>
      {/* It starts again for another account, so that a tick beyond that one's ceiling stays in sight. */}
      <ScopeField key={account.id} label="Scope" widest={widestScopeIn(account)} {...bind("scope")} />
      <details open={Boolean(saved && (hasLimits(saved) || saved.prepaid || saved.allowed_ips || saved.role))}>
        <summary>{me.allow_roles ? "Limits, addresses and role" : "Limits and addresses"}</summary>
        <div class="stack">
          <div class="columns">
            <RateField label="Rate limit" saved={initial.rate_limit} {...bind("rate_limit")} />
            <QuotaField label="Quota" {...bind("quota")} />
          </div>
          <p class="hint">{words.LIMITS_COUNT_COST}</p>
          <NamedLimitsField {...bind("limits")} />
          <TickField
            label="Prepaid: each request spends from a balance of credits, which starts at 0"
            {...bind("prepaid")}
          />
          <TextField
            label="Allowed addresses"
            hint="One address or range on each line. Leave it empty to allow every address."
            placeholder="203.0.113.0/24"
            isCode
            rows={2}
            {...bind("allowed_ips")}
          />
          {me.allow_roles && (
            <SelectField
              label="Role"
              hint="A role is for managing keys. A viewer or admin can sign in to this console."
              options={ROLES}
              {...bind("role")}
            />
          )}
        </div>
      </details>
    </>
  );
}

export function CreateKey({ account }: { account: Account }): JSX.Element {
  const draft = useDraft(() => valuesOf(undefined));
  const [target, setTarget] = useState<AccountDraft>({ listed: account, typedId: "" });
  const idempotencyKeyFor = useIdempotencyKeys();
  async function create(): Promise<undefined> {
    const { environment, expiry, scope, role } = draft.values;
    if (scope.kind === "restricted" && scope.ticked.length === 0 && !role) {
      throw new Error("This key could do nothing. Choose at least one action under Scope.");
    }
    const body = { ...fieldsOf(draft.values), ...expiryOf(expiry), environment, account_id: accountIdOf(target) };
    const made = await issued(api("createKey", { body, idempotencyKey: idempotencyKeyFor(body) }));
    // The list behind the dialog becomes the one that has the new key.
    if (made.account_id === account.id) returnToFirstPage();
    else navigate(paths.account(made.account_id));
    newToken.set({ title: `Created ${made.name}`, issued: made, ceiling: target.listed?.limits.scope ?? null });
  }
  const hasChoice = account.sub_accounts !== 0;
  const title = hasChoice || isOwnAccount(account.id) ? "Create a key" : `Create a key for ${account.name}`;
  return (
    <FormDialog title={title} verb="Create key" isWide work={create}>
      <KeyFields draft={draft} account={target.listed ?? account}>
        {hasChoice && <AccountField top={account} value={target} onChange={setTarget} />}
      </KeyFields>
    </FormDialog>
  );
}

export function EditKey({ of: key, account }: { of: Key; account: Account }): JSX.Element {
  const draft = useDraft(() => valuesOf(key));
  async function save(): Promise<string> {
    const { values, initial } = draft;
    const body = { ...changedFields(fieldsOf(initial), fieldsOf(values)), ...expiryOf(values.expiry, initial.expiry) };
    if (Object.keys(body).length === 0) return "Nothing was changed.";
    await api("updateKey", { id: key.id, body });
    if (isOwnKey(key)) await recheck();
    return "Key saved.";
  }
  return (
    <FormDialog title={`Edit ${key.name}`} verb="Save changes" isWide work={save}>
      <DriftWarning of={key} />
      <KeyFields draft={draft} account={account} saved={key} />
    </FormDialog>
  );
}
