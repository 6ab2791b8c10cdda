/** Ends the keys of leaked tokens, and says plainly which it could not. */
import { ENVIRONMENTS } from "../../functions/keys/environment.ts";
import { hasCode } from "../../provider/client/errors.ts";
import { type Key, Keyward } from "../../provider/client/index.ts";
import { accountTree, keysOf } from "../account-tree.ts";
import { EXIT } from "../exit.ts";
import { describeFailure, exitCodeOf } from "../failure.ts";

export interface Outcome {
  revoked: boolean;
  key_id: string | null;
  message: string;
}

const NOT_ACCEPTED =
  "The service doesn't accept it now. It may be revoked or expired, belong to another service or account, or be a token of a disabled key, which can be enabled again.";
const IS_ROOT = "This is the root key, which only a redeploy replaces. Replace it now.";

/** The reply names the key even when it is over a limit or bound to other addresses. */
async function keyOf(client: Keyward, token: string): Promise<Key | undefined> {
  for (const environment of ENVIRONMENTS) {
    const { key } = await client.keys.verify({ key: token, environment, cost: 0 });
    if (key) return key;
  }
  return undefined;
}

/** The root key verifies as invalid, since it works on the management API alone. */
async function isRootKey({ url }: Keyward, token: string): Promise<boolean> {
  try {
    return (await new Keyward({ url, token }).whoami()).kind === "root";
  } catch (error) {
    if (hasCode(error, "invalid_credentials") || hasCode(error, "ip_not_allowed")) return false;
    throw error;
  }
}

/** Keys that are refused today, and would work again if they or their account were enabled. */
async function dormantKeys(client: Keyward): Promise<Key[]> {
  const dormant: Key[] = [];
  for await (const account of accountTree(client)) {
    for await (const key of keysOf(client, account, account.disabled ? {} : { status: "disabled" })) {
      if (key.key_prefix && (key.status === "active" || key.status === "disabled")) dormant.push(key);
    }
  }
  return dormant;
}

/** A prefix is no proof, and revoking is final, so a dormant key is named and left for a person to revoke. */
function whyUnknown(token: string, dormant: Key[]): string {
  const ids = dormant.filter((key) => token.startsWith(key.key_prefix)).map((key) => key.id);
  if (ids.length === 0) return NOT_ACCEPTED;
  return `It starts like a disabled key, and would work again if that were enabled. To end it: keyward keys revoke ${ids.join(" or ")}`;
}

/** What became of each token. One failure doesn't stop the rest. */
export async function revokeAll(
  client: Keyward,
  ownId: string,
  tokens: Set<string>,
): Promise<{ outcomes: Map<string, Outcome>; exitCode: number }> {
  const outcomes = new Map<string, Outcome>();
  let exitCode: number = EXIT.no;
  const failed = (token: string, key_id: string | null, error: unknown): void => {
    outcomes.set(token, { revoked: false, key_id, message: describeFailure(error) });
    exitCode = exitCodeOf(error);
  };

  // All are looked up first: once a key is revoked, its other tokens no longer say whose they were.
  const tokensByKey = new Map<string, { key: Key; leaked: string[] }>();
  let dormant: Promise<Key[]> | undefined;
  for (const token of tokens) {
    try {
      const key = await keyOf(client, token);
      if (key) tokensByKey.set(key.id, { key, leaked: [...(tokensByKey.get(key.id)?.leaked ?? []), token] });
      else {
        dormant ??= dormantKeys(client).catch(() => []);
        const message = (await isRootKey(client, token)) ? IS_ROOT : whyUnknown(token, await dormant);
        outcomes.set(token, { revoked: false, key_id: null, message });
      }
    } catch (error) {
      failed(token, null, error);
    }
  }

  // The caller's own key goes last, or it could revoke no others.
  const inOrder = [...tokensByKey.values()].sort((a, b) => Number(a.key.id === ownId) - Number(b.key.id === ownId));
  for (const { key, leaked } of inOrder) {
    try {
      await client.keys.revoke(key.id);
      const message = `Key ${key.id} (${key.name}) of account ${key.account_id}.`;
      for (const token of leaked) outcomes.set(token, { revoked: true, key_id: key.id, message });
    } catch (error) {
      for (const token of leaked) failed(token, key.id, error);
    }
  }
  return { outcomes, exitCode };
}
