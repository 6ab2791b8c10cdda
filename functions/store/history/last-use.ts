/**
 * When a key and each of its tokens were last used. That is stored in two items, and readers take the later time.
 * Without usage history, a check writes it to the key's usage item. With usage history, the usage function writes it to
 * a `SEEN#` item, because that function isn't allowed to touch the counters.
 */
import { chunksOf } from "../../runtime/batches.ts";
import { TOKEN_USED, usageUpdate } from "../counters/counters.ts";
import { itemKey } from "../layout.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Attributes, Item, Write } from "../table/writes.ts";

const ITEM_KINDS = ["usage", "seen"] as const;

export interface LastUse {
  at: number | null;
  /** By token id. */
  tokens: Map<string, number>;
  /** The stored items that these times came from. */
  items: Item[];
}

function tokenAttributes(item: Item): string[] {
  return Object.keys(item).filter((name) => name.startsWith(TOKEN_USED));
}

/** No verdict depends on these times, so they are read from an item of any format. */
function lastUseIn(found: (Item | undefined)[]): LastUse {
  const items = found.flatMap((item) => item ?? []);
  const latest = (name: string): number =>
    Math.max(0, ...items.map((item) => (typeof item[name] === "number" ? item[name] : 0)));
  const tokens = new Map(items.flatMap(tokenAttributes).map((name) => [name.slice(TOKEN_USED.length), latest(name)]));
  return { at: Math.max(latest("last_used"), ...tokens.values()) || null, tokens, items };
}

export async function getLastUses(table: Table, keyIds: string[]): Promise<LastUse[]> {
  const items = await table.getMany(keyIds.flatMap((id) => ITEM_KINDS.map((kind) => itemKey(kind, id))));
  return chunksOf(items, ITEM_KINDS.length).map(lastUseIn);
}

export async function getLastUse(table: Table, keyId: string): Promise<LastUse> {
  return (await getLastUses(table, [keyId]))[0] as LastUse;
}

/**
 * Records a token's use, and also sets the attributes in `more`. Its condition fails if a later use is stored already.
 */
export function useWrite(key: ItemKey, tokenId: string, at: number, more: Attributes = {}): Write {
  const used = `#${TOKEN_USED}${tokenId}`;
  const sets = ["#last_used = :at", `${used} = :at`, ...Object.keys(more).map((name) => `#${name} = :${name}`)];
  return usageUpdate(key, sets, [`(attribute_not_exists(${used}) OR ${used} < :at)`], { at, ...more });
}

/** Records a token's use. It gets one short try and ignores a failure, since no verdict depends on it. */
export async function recordUse(table: Table, keyId: string, tokenId: string, now: number): Promise<void> {
  await table.write(useWrite(itemKey("usage", keyId), tokenId, now), RETRY_POLICY.aside).catch(() => undefined);
}

/** Keeps the items from growing with each rotation. It only tidies up, so it gets one short try. */
export async function forgetOtherTokens(table: Table, { at, items }: LastUse, keptIds: string[]): Promise<void> {
  for (const item of items) {
    const old = tokenAttributes(item).filter((name) => !keptIds.includes(name.slice(TOKEN_USED.length)));
    if (old.length === 0 || at === null) continue;
    const removes = old.map((name) => `#${name}`);
    const write = usageUpdate(
      { pk: item.pk, sk: item.sk },
      ["#last_used = :at"],
      ["#last_used <= :at"],
      { at },
      { removes },
    );
    await table.write(write, RETRY_POLICY.aside).catch(() => undefined);
  }
}
