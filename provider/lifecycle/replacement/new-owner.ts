/** Whether the service would make a record in the account that the program names. It changes nothing. */
import * as request from "../../../functions/contract/requests.ts";
import {
  assertLimitsWithinParent,
  assertPlanIsOffered,
  assertUnderCeilings,
  LIMIT_FIELDS,
  NO_LIMITS_SET,
  ownKeyLimit,
  type Plans,
  ROOT,
  type Account as StoredAccount,
} from "../../../functions/rules/accounts/account.ts";
import { Refusal } from "../../../functions/rules/errors.ts";
import * as field from "../../../functions/rules/settings/shared-schemas.ts";
import { editsIn } from "../../../functions/rules/stored/field-declarations.ts";
import type { Keyward } from "../../client/keyward.ts";
import type { Account } from "../../client/types.ts";
import { inProgramWords, toBody } from "../inputs/camel-case.ts";
import { hasUnknown, pick, UNKNOWN } from "../inputs/props.ts";
import { type Contents, countsAsActive, ifFound } from "./contents.ts";
import type { Declaration } from "./engine-calls.ts";

export interface Placement {
  client: Keyward;
  successor: Declaration;
  /** Of the record that it replaces. */
  old: Contents;
  /** The account that is to hold it, and then those above. */
  chain: Account[];
  /** The ids of the accounts that this run makes directly below the first of the chain. */
  arriving: unknown[];
  /** Undefined if this run may yet change them. */
  plans: Plans | undefined;
}

/** An account and those above it, as far as the credential sees. Empty if it doesn't see the account itself. */
export async function chainFrom(client: Keyward, id: string | null | undefined): Promise<Account[]> {
  const account = id ? await ifFound("account", client.accounts.get(id)) : undefined;
  return account ? [account, ...(await chainFrom(client, account.parent_id))] : [];
}

/** The chain in the form that the service's own rules take: from the top down, with no `root`, and no null for unlimited. */
function ancestorsIn(chain: Account[]): StoredAccount[] {
  return chain
    .filter(({ id }) => id !== ROOT)
    .map(({ id, limits }) => {
      const max_active_keys = limits.max_active_keys ?? Number.POSITIVE_INFINITY;
      return { id, limits: { ...limits, max_active_keys } } as StoredAccount;
    })
    .reverse();
}

function refusalBy(rule: () => void): string | undefined {
  try {
    rule();
    return undefined;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return inProgramWords(error.message);
  }
}

/** The accounts that are above the old record already count its keys. */
async function lackOfKeyRoom({ client, chain, old }: Placement, wanted: number): Promise<string | undefined> {
  const counting = await chainFrom(client, old.accounts[0]?.parent_id ?? old.keys[0]?.account_id);
  const full = chain
    .filter(({ id }) => !counting.some((one) => one.id === id))
    .find(
      ({ active_keys, limits }) => (active_keys ?? 0) + wanted > (limits.max_active_keys ?? Number.POSITIVE_INFINITY),
    );
  if (!full || wanted === 0) return undefined;
  return `Account ${full.id} has no room for ${wanted} more under its maxActiveKeys of ${full.limits.max_active_keys}. Raise that first.`;
}

async function lackOfAccountRoom({ client, chain, arriving }: Placement): Promise<string | undefined> {
  const { id, parent_id, sub_accounts, limits } = chain[0] as Account;
  if (parent_id !== null && parent_id !== ROOT)
    return `Account ${id} is a sub-account, which can't have any of its own.`;
  const most = limits.max_sub_accounts ?? Number.POSITIVE_INFINITY;
  if ((sub_accounts ?? 0) + arriving.length <= most) return undefined;
  // Some of those that are arriving may be there by now, and must not count twice.
  const ids = new Set(arriving);
  for await (const child of client.accounts.list({ parent_id: id })) ids.add(child.id);
  return ids.size > most
    ? `Account ${id} has no room under its maxSubAccounts of ${most}. Raise that first.`
    : undefined;
}

/** Judges the new account's own limits: against those above it, and against what has to be made again in it. */
function unfitLimits({ successor: { inputs }, old, chain, plans }: Placement): string | undefined {
  const judged = pick(inputs, plans ? ["limits", "plan"] : ["limits"]);
  if (hasUnknown(judged)) return undefined;
  const { plan = null, limits } = request.updateAccount.parse(toBody(judged));
  const set = editsIn(LIMIT_FIELDS, limits ?? {});
  const ancestors = ancestorsIn(chain);
  // Of the lineage, only the length is judged.
  const lineage = [...ancestors, {}];
  const account = { id: inputs.accountId, plan, lineage, limits: { ...NO_LIMITS_SET, ...set } } as StoredAccount;
  const refusal = refusalBy(() => {
    assertPlanIsOffered(plan, plans ?? {});
    assertLimitsWithinParent(account, { ...set, plan }, ancestors, plans ?? {});
  });
  // Under a new id, what is in the account is made again before any of it is deleted.
  if (refusal || account.id !== old.accounts[0]?.id) return refusal;

  const keys = old.keys.filter(countsAsActive);
  if (old.accounts.length - 1 > account.limits.max_sub_accounts) {
    return "Its sub-accounts wouldn't fit under its new maxSubAccounts. Move or delete them first.";
  }
  if (plans && keys.length > ownKeyLimit(account, plans)) {
    return `Its ${keys.length} active keys wouldn't fit under its new maxActiveKeys. Raise that, or remove keys first.`;
  }
  for (const { id, scope } of keys) {
    const tooWide = refusalBy(() => assertUnderCeilings(scope, [...ancestors, account]));
    if (tooWide) return `Its key ${id} couldn't be made again. ${tooWide} Narrow the key first.`;
  }
  return undefined;
}

async function accountObstacle(placement: Placement): Promise<string | undefined> {
  const { client, successor, old, chain } = placement;
  const id = successor.inputs.accountId as string;
  if (chain.some((one) => one.id === old.accounts[0]?.id))
    return "Its parentId is the account itself, or one below it.";
  const isNewId = id !== UNKNOWN && id !== old.accounts[0]?.id;
  if (isNewId && (await ifFound("account", client.accounts.get(id)))) return `The account id ${id} is taken.`;

  const keys = old.keys.filter(countsAsActive).length;
  return (await lackOfAccountRoom(placement)) ?? unfitLimits(placement) ?? lackOfKeyRoom(placement, keys);
}

async function keyObstacle(placement: Placement): Promise<string | undefined> {
  const { scope, scopes } = placement.successor.inputs;
  const given = hasUnknown([scope, scopes]) ? undefined : (scope ? field.scope : field.scopes).parse(scope ?? scopes);
  return (
    (given && refusalBy(() => assertUnderCeilings(given, ancestorsIn(placement.chain)))) ?? lackOfKeyRoom(placement, 1)
  );
}

/** Why the create would be refused, or undefined. */
export async function obstacleTo(placement: Placement): Promise<string | undefined> {
  const { noun } = placement.successor;
  if (placement.chain.length === 0) {
    const input = noun === "account" ? "parentId" : "accountId";
    return `Its ${input} names an account that doesn't exist, or that the credential doesn't cover.`;
  }
  if (noun === "account") return accountObstacle(placement);
  return noun === "key" ? keyObstacle(placement) : undefined;
}
