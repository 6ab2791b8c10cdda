/** Ends the keys of leaked tokens, and says plainly which it could not. */
import type { Key, Keyward } from "../../provider/client/index.ts";
import { describeFailure, exitCodeOf } from "../terminal/describe-failure.ts";
import { EXIT } from "../terminal/exit-codes.ts";
import { findOwner } from "./owner.ts";

export interface Outcome {
  revoked: boolean;
  key_id: string | null;
  message: string;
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

  // All are looked up first: once a key is revoked, its other tokens would be reported as not revoked by this scan.
  const tokensByKey = new Map<string, { key: Key; leaked: string[] }>();
  for (const token of tokens) {
    try {
      const finding = await findOwner(client, token);
      if ("revoke" in finding) {
        const key = finding.revoke;
        tokensByKey.set(key.id, { key, leaked: [...(tokensByKey.get(key.id)?.leaked ?? []), token] });
      } else outcomes.set(token, { revoked: false, ...finding });
    } catch (error) {
      failed(token, null, error);
    }
  }

  // The principal's own key goes last, or it could revoke no others.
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
