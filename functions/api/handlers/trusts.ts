import { v7 as uuidV7 } from "uuid";
import type { Body } from "../../contract/route-table.ts";
import { type Account, lineageOf, ownerOf } from "../../rules/accounts/account.ts";
import { invalidField, Refusal } from "../../rules/errors.ts";
import { restrictedTo } from "../../rules/keys/scope.ts";
import { assertMayUncover, assertMayWriteTrust } from "../../rules/privilege.ts";
import { changesNothing, defaultsOf, editsIn } from "../../rules/stored/field-declarations.ts";
import { timestamp } from "../../rules/time.ts";
import { tenantProblem } from "../../rules/trusts/shared-issuers.ts";
import { claimsProblem, MAX_TRUSTS_PER_ACCOUNT, TRUST_FIELDS, type Trust, widens } from "../../rules/trusts/trust.ts";
import type { StoredAccount } from "../../store/accounts/reads.ts";
import { isKnown } from "../../store/records.ts";
import type { Write } from "../../store/table/writes.ts";
import * as store from "../../store/trusts/trusts.ts";
import { type Call, type Handler, loadNamedChain, withChain } from "../call.ts";
import { assertNotRepeat, changeRecordFor, retryingChange } from "../changes.ts";
import { trustView } from "../views.ts";
import { scopeOf } from "./keys/from-request.ts";

async function load(call: Call, get = store.getTrust): Promise<store.StoredTrust & { chain: StoredAccount[] }> {
  return withChain(call, "trust", await get(call.table, call.id));
}

/**
 * Checks that editing or deleting a trust doesn't let its JWTs match a wider one. Returns the partition lock, which
 * fails the commit if any of the account's trusts has changed meanwhile.
 */
async function judgeAmongOthers(call: Call, before: Trust, after: Trust | undefined): Promise<Write> {
  const { all, lock } = await store.trustsWithLock(call.table, ownerOf(before.lineage).uid);
  const known = new Set(all.filter(isKnown).map(({ trust }) => trust.id));
  const trusts = all.map(({ trust }) => trust);
  assertMayUncover(call.principal, before, after, trusts, ({ id }) => known.has(id));
  return lock;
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
  assertMayWriteTrust(call.principal, after);
  return after;
}

function assertNamesTenant({ issuer, claims }: Trust): void {
  const problem = tenantProblem(issuer, claims);
  if (problem) throw invalidField("claims", problem);
}

export const createTrust: Handler<"createTrust"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const chain = await loadNamedChain(call, body.account_id);
    const lineage = lineageOf(chain);
    const owner = ownerOf(lineage);
    const { all: held, lock } = await store.trustsWithLock(call.table, owner.uid);
    await assertNotRepeat(call, lineage);
    const now = Date.now();
    const { name, issuer, audience, claims, role } = body;
    const blank: Trust = {
      ...defaultsOf(TRUST_FIELDS),
      id: uuidV7(),
      account_id: owner.id,
      lineage,
      name,
      issuer,
      audience,
      claims,
      role,
      scope: restrictedTo([]),
      created_by: call.principal.actor,
      created_at: timestamp(now),
      updated_at: timestamp(now),
    };
    const trust = edited(call, blank, body, chain, now);
    assertNamesTenant(trust);
    if (held.length >= MAX_TRUSTS_PER_ACCOUNT) {
      throw new Refusal(
        "account_limit_reached",
        `An account may have ${MAX_TRUSTS_PER_ACCOUNT} trusts. Delete one first.`,
      );
    }
    const changeRecord = changeRecordFor(call, "trust.created", { after: trust, judgedOn: chain });
    await store.saveTrust(call.table, { before: undefined, after: trust, lock }, changeRecord);
    return trustView(trust);
  });

export const listTrusts: Handler<"listTrusts"> = async (call, { query }) => {
  const { uid } = ownerOf(lineageOf(await loadNamedChain(call, query.account_id)));
  return call.cursors.page(`trusts/${uid}`, query, (request) => store.listTrusts(call.table, uid, request), trustView);
};

export const getTrust: Handler<"getTrust"> = async (call) => trustView((await load(call)).trust);

export const updateTrust: Handler<"updateTrust"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const before = await load(call);
    const { trust, chain } = before;
    const after = edited(call, trust, body, chain, Date.now());
    // A trust that was stored without its tenant's claim can still be renamed or narrowed.
    if (widens(trust, after)) assertNamesTenant(after);
    if (changesNothing(TRUST_FIELDS, trust, after)) return trustView(trust);
    const lock = await judgeAmongOthers(call, trust, after);
    const changeRecord = changeRecordFor(call, "trust.updated", { before: trust, after, judgedOn: [before, ...chain] });
    await store.saveTrust(call.table, { before, after, lock }, changeRecord);
    return trustView(after);
  });

/** As with revoking a key, a trust that a newer release stored can still be ended. */
export const deleteTrust: Handler<"deleteTrust"> = (first) =>
  retryingChange(first, async (call) => {
    const stored = await load(call, store.getTrustToChange);
    const lock = await judgeAmongOthers(call, stored.trust, undefined);
    const changeRecord = changeRecordFor(call, "trust.deleted", { before: stored.trust, judgedOn: [] });
    await store.deleteTrust(call.table, stored, lock, changeRecord);
    return { success: true };
  });
