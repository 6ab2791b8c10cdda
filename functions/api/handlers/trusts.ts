import { v7 as uuidV7 } from "uuid";
import type { Body } from "../../contract/route-table.ts";
import { type Account, lineageOf, ownerOf } from "../../keys/account.ts";
import { changesNothing, defaultsOf, editsIn } from "../../keys/declare.ts";
import { invalidField, notFound, Refusal } from "../../keys/errors.ts";
import { assertMayEndTrust, assertMayWriteTrust, reachable } from "../../keys/privilege.ts";
import { restrictedTo } from "../../keys/scope.ts";
import { timestamp } from "../../keys/time.ts";
import { claimsProblem, MAX_TRUSTS_PER_ACCOUNT, TRUST_FIELDS, type Trust } from "../../keys/trust.ts";
import { getChain } from "../../store/account-reads.ts";
import { untilSettled } from "../../store/settling.ts";
import * as store from "../../store/trusts.ts";
import { assertNotRepeat, type Call, type Handler, loadNamedChain, receiptFor } from "../service.ts";
import { trustView } from "../views.ts";
import { scopeOf } from "./key-fields.ts";

/** A trust ends with its account. */
async function load(call: Call): Promise<store.StoredTrust & { chain: Account[] }> {
  const stored = reachable(call.caller, "trust", await store.getTrust(call.table, call.id));
  const chain = await getChain(call.table, stored.lineage);
  if (!chain) throw notFound("trust");
  return { ...stored, chain };
}

function edited(call: Call, trust: Trust, body: Body<"updateTrust">, chain: Account[], now: number): Trust {
  const edits = editsIn(TRUST_FIELDS, { ...body, scope: scopeOf(call, body, chain) });
  const after = { ...trust, ...edits, updated_at: timestamp(now) };

  const issuers = call.settings.issuers.map((one) => one.issuer);
  if (!issuers.includes(after.issuer)) {
    throw invalidField(
      "issuer",
      `must be in the deployment's issuers setting, which lists ${issuers.join(", ") || "none"}`,
    );
  }
  const problem = claimsProblem(after.issuer, after.claims);
  if (problem) throw invalidField("claims", problem);
  assertMayWriteTrust(call.caller, after);
  return after;
}

export const createTrust: Handler<"createTrust"> = (call, { body }) => {
  const id = uuidV7();
  return untilSettled(async () => {
    const chain = await loadNamedChain(call, body.account_id);
    const lineage = lineageOf(chain);
    const owner = ownerOf(lineage);
    const held = await store.allTrusts(call.table, owner.uid);
    await assertNotRepeat(call, lineage);
    const now = Date.now();
    const { name, issuer, audience, claims, role } = body;
    const blank: Trust = {
      ...defaultsOf(TRUST_FIELDS),
      id,
      account_id: owner.id,
      lineage,
      name,
      issuer,
      audience,
      claims,
      role,
      scope: restrictedTo([]),
      created_by: call.caller.actor,
      created_at: timestamp(now),
      updated_at: timestamp(now),
    };
    const trust = edited(call, blank, body, chain, now);
    if (held.length >= MAX_TRUSTS_PER_ACCOUNT) {
      throw new Refusal(
        "account_limit_reached",
        `An account may have ${MAX_TRUSTS_PER_ACCOUNT} trusts. Delete one first.`,
      );
    }
    await store.saveTrust(call.table, trust, undefined, receiptFor(call, "trust.created", undefined, trust));
    return trustView(trust);
  });
};

export const listTrusts: Handler<"listTrusts"> = async (call, { query }) => {
  const { uid } = ownerOf(lineageOf(await loadNamedChain(call, query.account_id)));
  return call.cursors.page(`trusts/${uid}`, query, (request) => store.listTrusts(call.table, uid, request), trustView);
};

export const getTrust: Handler<"getTrust"> = async (call) => trustView((await load(call)).trust);

export const updateTrust: Handler<"updateTrust"> = (call, { body }) =>
  untilSettled(async () => {
    const { trust, revision, chain } = await load(call);
    const after = edited(call, trust, body, chain, Date.now());
    if (changesNothing(TRUST_FIELDS, trust, after)) return trustView(trust);
    await store.saveTrust(call.table, after, revision, receiptFor(call, "trust.updated", trust, after));
    return trustView(after);
  });

export const deleteTrust: Handler<"deleteTrust"> = (call) =>
  untilSettled(async () => {
    const stored = await load(call);
    assertMayEndTrust(call.caller);
    await store.deleteTrust(call.table, stored, receiptFor(call, "trust.deleted", stored.trust, undefined));
    return { success: true };
  });
