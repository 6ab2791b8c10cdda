/** The audit log. An event is stored in up to two partitions, so that any list of events can be read from just one. */
import { type Lineage, ownerOf } from "../../rules/accounts/account.ts";
import { type AuditEvent, readEvent } from "../../rules/audit-events.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { decode } from "../records.ts";
import { type Page, type PageRequest, readPage } from "../table/pagination.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { epochSeconds, IS_NEW, isPastTtl, type Write } from "../table/writes.ts";

/** An account's own events also go to its parent's log, which is the only place to find them once it is deleted. */
function logsOf(event: AuditEvent): [ItemKey, ...ItemKey[]] {
  const logOf = (lineage: Lineage): ItemKey => itemKey("audit", ownerOf(lineage).uid, event.id);
  if (event.key_id !== null) return [logOf(event.lineage), itemKey("keyAudit", event.key_id, event.id)];
  return event.trust_id === null ? [logOf(event.lineage), logOf(event.lineage.slice(0, -1))] : [logOf(event.lineage)];
}

/** `logs` are where it is filed, if that is not where events of its kind usually are. */
export function eventWrites(event: AuditEvent, retentionMs: number, logs: ItemKey[] = logsOf(event)): Write[] {
  const ttl = epochSeconds(Date.parse(event.created_at) + retentionMs);
  return logs.map((key) => ({ put: { ...key, data: JSON.stringify(event), ttl }, condition: IS_NEW }));
}

export async function isLogged(table: Table, event: AuditEvent): Promise<boolean> {
  return (await table.get(logsOf(event)[0])) !== undefined;
}

export function listEvents(
  table: Table,
  log: { accountUid: string } | { keyId: string },
  request: PageRequest,
  wanted: (event: AuditEvent) => boolean,
  now: number,
): Promise<Page<AuditEvent>> {
  const partition = "keyId" in log ? partitionOf("keyAudit", log.keyId) : partitionOf("audit", log.accountUid);
  return readPage(table, partition, request, (items) =>
    items.map((item) => {
      const event = decode(readEvent, item).record;
      return !isPastTtl(item, now) && wanted(event) ? event : undefined;
    }),
  );
}
