import type { Role } from "../../functions/rules/keys/key.ts";
import { githubActions, gitlabCi, type TrustPreset } from "../../functions/rules/trusts/ci-presets.ts";
import type { Claims } from "../../functions/rules/trusts/trust.ts";
import { type Idempotent, Keyward, type Trust, type UpdateTrustInput } from "../../provider/client/index.ts";
import { ifGiven, orCleared, scopeOf, someChange } from "../commands/flags-to-fields.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { scopeText, timeText, upTo } from "../terminal/format-values.ts";
import { type Columns, type OutputFlags, printList, printOutcome, printRecord } from "../terminal/output.ts";

interface TrustFlags extends OutputFlags {
  name?: string;
  role?: Role;
  scope?: string[];
  issuer?: string;
  audience?: string;
  claim?: string[];
  maxKeyLifetime?: string;
  allowRoles?: boolean;
  removeClaim?: string[];
  clear?: string[];
}

interface NewTrustFlags extends TrustFlags, Idempotent {
  name: string;
  role: Role;
  account?: string;
  githubRepositoryId?: string;
  gitlabProjectId?: string;
  branch?: string[];
  event?: string[];
  environment?: string;
}

function claimsText({ claims }: Trust): string {
  return Object.entries(claims)
    .map(([name, values]) => `${name}=${values.join("|")}`)
    .join(" ");
}

const COLUMNS: Columns<Trust> = {
  ID: (trust) => trust.id,
  NAME: (trust) => trust.name,
  ROLE: (trust) => trust.role,
  SCOPE: (trust) => scopeText(trust.scope),
  ISSUER: (trust) => trust.issuer,
  CLAIMS: claimsText,
};

const FIELDS: Columns<Trust> = {
  Id: (trust) => trust.id,
  Name: (trust) => trust.name,
  Account: (trust) => trust.account_id,
  Issuer: (trust) => trust.issuer,
  Audience: (trust) => trust.audience,
  Claims: claimsText,
  Role: (trust) => trust.role,
  Scope: (trust) => scopeText(trust.scope),
  "Max key lifetime": (trust) => trust.max_key_lifetime,
  "Allow roles": (trust) => (trust.allow_roles ? "yes" : "no"),
  Created: (trust) => `${timeText(trust.created_at)} by ${trust.created_by}`,
};

function claimsOf(pairs: string[] = []): Claims {
  const claims = new Map<string, string[]>();
  for (const pair of pairs) {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (!name || !value) throw new UsageError("--claim must be name=value, such as groups=platform.");
    claims.set(name, [...(claims.get(name) ?? []), value]);
  }
  return Object.fromEntries(claims);
}

function presetOf(flags: NewTrustFlags): TrustPreset {
  const { githubRepositoryId: repositoryId, gitlabProjectId: projectId, issuer, branch, environment, event } = flags;
  try {
    if (repositoryId !== undefined) return githubActions({ repositoryId, issuer, branch, environment, events: event });
    if (projectId !== undefined) return gitlabCi({ projectId, issuer, branch, environment });
  } catch (error) {
    const flag = repositoryId === undefined ? "--gitlab-project-id" : "--github-repository-id";
    throw new UsageError((error as Error).message.replace(/^\w+/, flag));
  }
  const presets = "--github-repository-id or --gitlab-project-id";
  if ([branch, event, environment].some((flag) => flag !== undefined)) {
    throw new UsageError(`--branch, --event and --environment need ${presets}. Otherwise use --claim.`);
  }
  if (issuer === undefined || !flags.claim) throw new UsageError(`Give --issuer and --claim, or ${presets}.`);
  return { issuer, claims: {} };
}

function settingsOf(flags: TrustFlags): UpdateTrustInput {
  const { name, role, issuer, audience } = flags;
  return {
    name,
    role,
    issuer,
    audience,
    scope: ifGiven(flags.scope, scopeOf),
    max_key_lifetime: orCleared(flags, "max-key-lifetime", flags.maxKeyLifetime),
    allow_roles: flags.allowRoles,
  };
}

export async function create(flags: NewTrustFlags): Promise<void> {
  const preset = presetOf(flags);
  const client = new Keyward();
  const body = {
    ...settingsOf(flags),
    name: flags.name,
    role: flags.role,
    account_id: flags.account,
    issuer: preset.issuer,
    // What the CLI and the provider ask GitHub for, unless told otherwise.
    audience: flags.audience ?? client.url,
    claims: { ...preset.claims, ...claimsOf(flags.claim) },
  };
  printRecord(await client.trusts.create(body, { idempotencyKey: flags.idempotencyKey }), FIELDS, flags);
}

/** The API replaces all claims at once. Doing that here would widen a trust by every claim that was left unsaid. */
function editedClaims(claims: Claims, { claim, removeClaim = [] }: TrustFlags): Claims {
  if (!removeClaim.every((name) => Object.hasOwn(claims, name))) {
    throw new UsageError(`--remove-claim must name one of the trust's claims: ${Object.keys(claims).join(", ")}.`);
  }
  const kept = Object.entries(claims).filter(([name]) => !removeClaim.includes(name));
  return { ...Object.fromEntries(kept), ...claimsOf(claim) };
}

export async function update(id: string, flags: TrustFlags): Promise<void> {
  const body = settingsOf(flags);
  const { trusts } = new Keyward();
  if (flags.claim || flags.removeClaim) body.claims = editedClaims((await trusts.get(id)).claims, flags);
  printRecord(await trusts.update(id, someChange(body)), FIELDS, flags);
}

export async function list(flags: OutputFlags & { account?: string; limit: number }): Promise<void> {
  const trusts = new Keyward().trusts.list({ account_id: flags.account });
  printList(await upTo(flags.limit, trusts), COLUMNS, flags, "No trusts.");
}

export async function get(id: string, flags: OutputFlags): Promise<void> {
  printRecord(await new Keyward().trusts.get(id), FIELDS, flags);
}

export async function remove(id: string, flags: OutputFlags): Promise<void> {
  await new Keyward().trusts.delete(id);
  printOutcome({ success: true }, `Deleted trust ${id}.`, flags);
}
