import type { JSX } from "preact";
import type { Key } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { api } from "../session/session.ts";
import { Notice } from "../ui/states.tsx";
import * as words from "../words.ts";

async function sumBalances(account_id: string, counts: (key: Key) => boolean): Promise<number> {
  let sum = 0;
  let cursor: string | undefined;
  do {
    const page = await api("listKeys", { query: { account_id, limit: 100, cursor } });
    for (const { id } of page.data.filter((key) => key.prepaid && counts(key))) {
      sum += (await api("getKeyUsage", { id })).remaining.credits ?? 0;
    }
    cursor = page.next_cursor ?? undefined;
  } while (cursor !== undefined);
  return sum;
}

/** The credits that an account's keys lose when it is deleted, or when they are all revoked. */
export function KeysBalance({ accountId, lostBy }: { accountId: string; lostBy: "delete" | "revoke" }): JSX.Element {
  const { value: sum, error } = useLoad(accountId, () =>
    sumBalances(accountId, ({ status }) => lostBy === "delete" || status !== "revoked"),
  );
  return (
    <>
      {error && <Notice tone="warning">Its keys' balances couldn't be read. Any that they have will be lost.</Notice>}
      {sum ? <Notice tone="warning">Its keys have {words.counted(sum, "credit")}, which will be lost.</Notice> : null}
    </>
  );
}
