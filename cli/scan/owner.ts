/** Whose token a found text is. Revoking is final, so a key counts as the owner only on proof. */
import { ENVIRONMENTS } from "../../functions/rules/keys/environment.ts";
import { hasCode } from "../../provider/client/errors.ts";
import { type Key, Keyward, type Problem } from "../../provider/client/index.ts";
import { ifOffered, wasFoundByToken } from "../service/older-release.ts";

/** A key to revoke, or the reason why there is none. */
export type Finding = { revoke: Key } | { key_id: string | null; message: string };

const UNKNOWN =
  "The service doesn't know it. It may have ended long ago, or belong to a deleted key, to another service, or to an account that this credential doesn't cover.";
const NOT_ACCEPTED =
  "The service doesn't accept it now. It may have ended, belong to another service or account, or be a disabled key's token, which the service needs upgrading to identify.";
const IS_ROOT = "This is the root key, which only a redeploy replaces. Replace it now.";

/** The root key has no record to find, and works on the management API alone. */
async function isRootKey({ url }: Keyward, token: string): Promise<boolean> {
  try {
    return (await new Keyward({ url, token }).whoami()).kind === "root";
  } catch (error) {
    if (hasCode(error, "invalid_credentials") || hasCode(error, "ip_not_allowed")) return false;
    throw error;
  }
}

async function noKey(client: Keyward, token: string, message: string): Promise<Finding> {
  return { key_id: null, message: (await isRootKey(client, token)) ? IS_ROOT : message };
}

/** For any token of an expired key the problem is `expired`, so there the prefix tells the last from earlier ones. */
function wasReplaced(key: Key, problem: Problem | null, token: string): boolean {
  if (problem?.code !== "expired") return problem?.code === "token_replaced";
  return key.rotated_at !== null && !token.startsWith(key.key_prefix);
}

/** A service without search names a key only for a token that it accepts, even if a limit or an address stops it. */
async function byVerifying(client: Keyward, token: string): Promise<Finding> {
  for (const environment of ENVIRONMENTS) {
    const { key } = await client.keys.verify({ key: token, environment, cost: 0 });
    if (key) return { revoke: key };
  }
  return noKey(client, token, NOT_ACCEPTED);
}

/** Unlike a verify, a search finds a key that doesn't work now, and is not counted as a use of it. */
export async function findOwner(client: Keyward, token: string): Promise<Finding> {
  const page = await ifOffered(client.searchPage({ query: token }));
  if (!page) return byVerifying(client, token);
  // A token's own key always comes alone. Only `matched_by` tells what a lone key before the last page is.
  const found = page.data.length === 1 ? page.data[0] : undefined;
  if (!found || !("key" in found) || (page.next_cursor !== null && !found.matched_by))
    return noKey(client, token, UNKNOWN);

  const { key, problem } = found;
  if (!(await wasFoundByToken(client, found, token))) {
    return noKey(client, token, `It matches the name, id or prefix of key ${key.id}, which doesn't make it its token.`);
  }
  if (problem?.code === "revoked") return { key_id: key.id, message: `Its key ${key.id} is already revoked.` };
  if (!wasReplaced(key, problem, token)) return { revoke: key };
  return { key_id: key.id, message: `It was replaced and has already ended, so its key ${key.id} is left as it is.` };
}
