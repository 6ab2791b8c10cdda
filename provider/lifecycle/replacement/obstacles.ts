/** What can stand in the way of a replacement, and how to get past each. */
import type { Key } from "../../client/types.ts";
import { type Props, UNKNOWN } from "../inputs/props.ts";
import { declaredIn } from "../kinds/keys.ts";
import type { Noun } from "../kinds/kind.ts";
import type { Session } from "../session.ts";
import { partsOfUrn } from "../urn.ts";
import { type Balance, balancesIn, type Contents, contentsOf, countsAsActive } from "./contents.ts";
import type { Declaration, Deployment, Replacement } from "./engine-calls.ts";
import { chainFrom, obstacleTo } from "./new-owner.ts";

interface Context {
  session: Session;
  deployment: Deployment;
  /** Early on, the engine may be previewing, and hasn't yet named the dependents that it will delete. */
  when: "early" | "delete";
}

const MOST_NAMED = 5;

export class Refused extends Error {
  constructor({ noun, id }: Replacement, why: string) {
    super(`The ${noun} ${id} can't be replaced. ${why}`);
  }
}

function listed(entries: string[]): string {
  const more = entries.length - MOST_NAMED;
  return entries.slice(0, MOST_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function creditsLost(balances: Balance[]): string | undefined {
  const [first] = balances;
  if (!first) return undefined;
  const each = balances.map(({ noun, id, credits }) => `${credits} credits of the ${noun} ${id}`);
  return (
    `That would lose ${listed(each)}. To go on, take each balance off while prepaid is on, as with \`keyward ${first.noun}s credits ` +
    `${first.id} --add -${first.credits}\`, run \`pulumi up\` again, and add it to the new ${first.noun}.`
  );
}

export function stillAdopted(noun: Noun): string {
  const why = `It has adopt or the import option, so the same ${noun} would be taken over again.`;
  if (noun !== "key") return `${why} Remove that, and replace it again.`;
  return `${why} Its tokens still work. To end them, change keepers and set rotation.overlap to "0s". For a new key, remove adopt or import and replace it again.`;
}

/** A `declaredIn` of the program's own wording could be any stack's, so it is given the benefit of the doubt. */
function isFromElsewhere({ declared_in }: Key, { urn }: Declaration): boolean {
  if (declared_in === null) return true;
  return /^pulumi:[^/]+\/[^/]+$/.test(declared_in) && declared_in !== declaredIn(partsOfUrn(urn));
}

export function ownerIn(noun: Noun, inputs: Props): string | undefined {
  return inputs[noun === "account" ? "parentId" : "accountId"] as string | undefined;
}

export async function assertReplaceable(replacement: Replacement, context: Context): Promise<void> {
  const { noun, id, successor } = replacement;
  if (successor?.inputs.adopt === id) throw new Refused(replacement, stillAdopted(noun));
  const { session } = context;
  const old = await contentsOf(session.client, noun, id);
  // What is gone already has nothing to lose, and its create can speak for itself.
  if (noun !== "trust" && old.accounts.length + old.keys.length === 0) return;
  const obstacle =
    (successor && (await obstacleToCreate(successor, old, context))) ??
    (successor && (await obstacleToDelete(successor, old, context))) ??
    // This comes last, so that nobody takes a customer's credits off for a replacement that then fails.
    creditsLost(await balancesIn(session.client, old));
  if (obstacle) throw new Refused(replacement, obstacle);
}

async function obstacleToCreate(successor: Declaration, old: Contents, context: Context): Promise<string | undefined> {
  const { session, deployment, when } = context;
  const { noun, inputs, isPending } = successor;
  const { account_id: own } = await session.identity();
  const owner = ownerIn(noun, inputs) ?? own;
  if (!isPending || owner === UNKNOWN || inputs.adopt !== undefined) return undefined;

  const chain = await chainFrom(session.client, owner);
  const accounts = deployment.declared("account");
  const above = [owner, ...chain.map(({ id }) => id)];
  // The same run may be making the account, or raising its limits, and a preview carries none of that out.
  const isChanging = accounts.some(
    (one) => one !== successor && one.isPending && above.includes(one.inputs.accountId as string),
  );
  if (when === "early" && isChanging) return undefined;
  const arriving = accounts
    .filter((one) => one.isNew && (ownerIn("account", one.inputs) ?? own) === owner)
    .map((one) => one.inputs.accountId);
  const settings = await (when === "early" ? session.settings() : session.client.settings());
  return obstacleTo({ client: session.client, successor, old, chain, arriving, plans: settings?.plans });
}

/** The service deletes only an empty account, and Pulumi empties it only of what depends on it in this stack. */
async function obstacleToDelete(successor: Declaration, old: Contents, context: Context): Promise<string | undefined> {
  const { session, deployment, when } = context;
  const [account, ...below] = old.accounts;
  if (!account) return undefined;
  if (account.id === (await session.identity()).account_id) return "It is the credential's own account.";

  const stays = (noun: Noun, id: string): boolean => when === "delete" && !deployment.replacementOf(noun, id);
  // Once the new account exists, a key that the program has dropped is revoked too, though the engine gives no sign of it.
  const isDropped = (key: Key): boolean =>
    !successor.isPending && !isFromElsewhere(key, successor) && !deployment.keeps("key", key.id);
  const keys = old.keys
    .filter(countsAsActive)
    .filter((key) => (when === "early" ? isFromElsewhere(key, successor) : stays("key", key.id) && !isDropped(key)));
  const left = [
    ...keys.map(({ id }) => `the key ${id}`),
    ...below.filter(({ id }) => stays("account", id)).map(({ id }) => `the account ${id}`),
  ];
  if (left.length === 0) return undefined;
  return `It must be empty to be deleted, and this run would leave ${listed(left)} in it. Revoke or delete those first, or declare them with the account's id output.`;
}
