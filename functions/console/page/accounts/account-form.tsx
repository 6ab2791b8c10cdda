/** Creating and editing an account below the person's own. */
import type { JSX } from "preact";
import { DEFAULT_MAX_ACTIVE_KEYS, ROOT } from "../../../rules/accounts/account.ts";
import { done, useIdempotencyKeys } from "../api/recovery.ts";
import type { Account, BodyInput } from "../api/types.ts";
import { changedFields, type Draft, useDraft } from "../forms/draft.ts";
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
import { api, session } from "../session/session.ts";
import * as words from "../words.ts";

interface Values {
  id: string;
  name: string;
  plan: string;
  max_active_keys: string;
  max_sub_accounts: string;
  rate_limit: LimitDraft;
  quota: ReturnType<typeof quotaDraft>;
  prepaid: boolean;
  scope: ScopeDraft;
}

function valuesOf(account: Account | undefined): Values {
  return {
    id: account?.id ?? "",
    name: account?.name ?? "",
    plan: account?.plan ?? "",
    max_active_keys: account?.max_active_keys_from === "limits" ? String(account.limits.max_active_keys) : "",
    max_sub_accounts: String(account?.limits.max_sub_accounts || ""),
    rate_limit: rateDraft(account?.limits.rate_limit),
    quota: quotaDraft(account?.limits.quota),
    prepaid: account?.prepaid ?? false,
    scope: scopeDraft(account?.limits.scope ?? { kind: "all" }),
  };
}

function fieldsOf({ id, name, plan, prepaid }: Values): BodyInput<"updateAccount"> {
  return { name: name.trim() || id.trim() || undefined, plan: plan || null, prepaid };
}

function limitsOf(values: Values): NonNullable<BodyInput<"updateAccount">["limits"]> {
  return {
    max_active_keys: values.max_active_keys === "" ? null : Number(values.max_active_keys),
    max_sub_accounts: Number(values.max_sub_accounts),
    rate_limit: rateOf(values.rate_limit),
    quota: quotaOf(values.quota),
    scope: values.scope.kind === "all" ? null : scopeOf(values.scope),
  };
}

function planOptions(saved: string): Options<string> {
  const { plans } = session().settings;
  const offered = Object.entries(plans).map(([plan, most]): [string, string] => [
    plan,
    `${plan} (${most === null ? "unlimited keys" : words.counted(most, "key")})`,
  ]);
  if (saved && !Object.hasOwn(plans, saved)) offered.push([saved, `${saved} (no longer offered)`]);
  return [["", `None (${DEFAULT_MAX_ACTIVE_KEYS} keys)`], ...offered];
}

function LimitFields({
  draft: { bind, initial },
  parentId,
}: {
  draft: Draft<Values>;
  parentId: string | null;
}): JSX.Element {
  return (
    <>
      <div class="columns">
        <SelectField label="Plan" options={planOptions(initial.plan)} {...bind("plan")} />
        <TextField label="Key limit" type="number" placeholder="As the plan allows" {...bind("max_active_keys")} />
      </div>
      <div class="columns">
        <RateField
          label="Rate limit"
          hint="Shared by all of its keys."
          saved={initial.rate_limit}
          {...bind("rate_limit")}
        />
        <QuotaField label="Quota" hint="Shared too, so a new key brings no new allowance." {...bind("quota")} />
      </div>
      <p class="hint">{words.LIMITS_COUNT_COST}</p>
      <TickField label="Prepaid: each request with a live key spends from a balance of credits" {...bind("prepaid")} />
      <div class="columns">
        {parentId === ROOT && (
          <TextField
            label="Sub-account limit"
            hint="Above 0, it can have customers of its own."
            type="number"
            placeholder="0"
            {...bind("max_sub_accounts")}
          />
        )}
      </div>
      <ScopeField label="Scope ceiling: the most that its keys may do" widest={{ kind: "all" }} {...bind("scope")} />
    </>
  );
}

export function CreateAccount({ parent, noun }: { parent: Account; noun: string }): JSX.Element {
  const draft = useDraft(() => valuesOf(undefined));
  const idempotencyKeyFor = useIdempotencyKeys();
  async function create(): Promise<string> {
    const { values } = draft;
    const body = { ...fieldsOf(values), limits: limitsOf(values), id: values.id.trim(), parent_id: parent.id };
    await done(api("createAccount", { body, idempotencyKey: idempotencyKeyFor(body) }), "already_done");
    navigate(paths.account(body.id));
    return "Account created.";
  }
  return (
    <FormDialog title={`New ${noun}`} verb={`Create ${noun}`} isWide work={create}>
      <div class="columns">
        <TextField
          label="ID"
          hint="It can't be changed later."
          isCode
          required
          placeholder="acme"
          {...draft.bind("id")}
        />
        <TextField label="Name" isOptional {...draft.bind("name")} />
      </div>
      <LimitFields draft={draft} parentId={parent.id} />
    </FormDialog>
  );
}

export function EditAccount({ account }: { account: Account }): JSX.Element {
  const draft = useDraft(() => valuesOf(account));
  async function save(): Promise<string> {
    const { initial, values } = draft;
    const limits = changedFields(limitsOf(initial), limitsOf(values));
    await api("updateAccount", {
      id: account.id,
      body: { ...changedFields(fieldsOf(initial), fieldsOf(values)), limits },
    });
    return "Account saved.";
  }
  return (
    <FormDialog title={`Edit ${account.name}`} verb="Save changes" isWide work={save}>
      <TextField label="Name" required {...draft.bind("name")} />
      <LimitFields draft={draft} parentId={account.parent_id} />
    </FormDialog>
  );
}
