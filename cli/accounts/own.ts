import type { Keyward } from "../../provider/client/index.ts";

/** Names the account that a list showed: the one asked for, or else the credential's own. It never fails. */
export async function accountShown(client: Keyward, asked: string | undefined): Promise<string> {
  const id = asked ?? (await client.whoami().catch(() => undefined))?.account_id;
  return id === undefined ? "the credential's own account" : `account ${id}`;
}
