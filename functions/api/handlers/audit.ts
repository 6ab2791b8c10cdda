import { lineageOf, ownerOf } from "../../rules/accounts/account.ts";
import type { AuditEvent } from "../../rules/audit-events.ts";
import { covers } from "../../rules/privilege.ts";
import * as store from "../../store/audit/events.ts";
import { type Handler, loadNamedChain } from "../call.ts";
import { eventView } from "../views.ts";

/** Lists audit events. A key's events outlive the key, so access is decided by the account that each event names. */
export const listEvents: Handler<"listEvents"> = async (call, { query }) => {
  const { key_id, account_id, actor, action } = query;
  const { uid } = ownerOf(lineageOf(await loadNamedChain(call, account_id)));
  const isElsewhere = (event: AuditEvent): boolean =>
    key_id !== undefined && account_id !== undefined && ownerOf(event.lineage).uid !== uid;
  let sawAny = false;
  const wanted = (event: AuditEvent): boolean => {
    if (!covers(call.principal, event) || isElsewhere(event)) return false;
    sawAny = true;
    return (actor ?? event.actor) === event.actor && (action ?? event.action) === event.action;
  };
  const log = key_id === undefined ? { accountUid: uid } : { keyId: key_id };
  const page = await call.cursors.page(
    `audit/${uid}/${key_id ?? ""}`,
    query,
    (request) => store.listEvents(call.table, log, request, wanted, Date.now()),
    eventView,
  );
  // If the principal may see none of the key's events, it gets no cursor either. A cursor would tell another tenant that
  // the key exists and has a long history.
  return key_id !== undefined && !sawAny ? { data: [], next_cursor: null } : page;
};
