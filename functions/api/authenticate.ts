import { timingSafeEqual } from "node:crypto";
import { presentedCredential } from "../check/find-credential.ts";
import { type HeaderMaps, headerValues } from "../check/headers-and-query.ts";
import { accountId } from "../contract/requests.ts";
import { ROOT } from "../rules/accounts/account.ts";
import { invalidCredentials, Refusal } from "../rules/errors.ts";
import { addressDenial } from "../rules/keys/allowed-ips.ts";
import { hashToken } from "../rules/keys/token.ts";
import { keyPrincipal, ROOT_PRINCIPAL, trustPrincipal } from "../rules/privilege.ts";
import { timestamp } from "../rules/time.ts";
import { admits, namesNestedClaim, precedence, type Trust } from "../rules/trusts/trust.ts";
import type { LogEntry } from "../runtime/log.ts";
import { getAccount, getChain } from "../store/accounts/reads.ts";
import { assertKnown } from "../store/records.ts";
import { trustsWithLock } from "../store/trusts/trusts.ts";
import type { Authenticated, Service } from "./call.ts";
import { looksLikeJwt } from "./jwt.ts";

const LAST_SECOND = Date.UTC(9999, 11, 31) / 1000;

/** For the log alone. A nested claim looks right in the token and in the trust, so that mistake is spelled out. */
function whyNoMatch(all: { trust: Trust }[], payload: Record<string, unknown>): string {
  const nested = all.find(({ trust }) => namesNestedClaim(trust, payload));
  const advice = nested && `: trust ${nested.trust.id} names a nested claim, which never matches. Match on sub instead`;
  return `jwt_matches_no_trust${advice ?? ""}`;
}

/**
 * Authenticates a JWT. Only the trusts of the account that the request names are tried. Otherwise one tenant could
 * write a trust that matches another tenant's pipeline, and receive its requests.
 */
async function signIn({ jwts, table }: Service, token: string, request: HeaderMaps): Promise<Authenticated> {
  const payload = await jwts.verify(token);
  const named = headerValues(request, "keyward-account").join(",") || ROOT;
  if (!accountId.safeParse(named).success) throw invalidCredentials("jwt_unknown_account");
  const account = named === ROOT ? { uid: ROOT, lineage: [] } : await getAccount(table, named);
  const chain = account && (await getChain(table, account.lineage));
  if (!account || !chain) throw invalidCredentials("jwt_unknown_account");
  chain.forEach(assertKnown);
  if (chain.some(({ disabled }) => disabled)) throw invalidCredentials("account_disabled");

  // A change by this principal must fail if any of the account's trusts changes meanwhile, and not only the one that
  // matched, because a new trust could take precedence over it.
  const { all, unchanged } = await trustsWithLock(table, account.uid);
  // A newer trust whose claims can't be read may be the one that should apply, so it is never passed over.
  const matching = all.filter(({ trust, findings }) =>
    findings.unknown.includes("claims") ? trust.issuer === payload.iss : admits(trust, payload),
  );
  matching.forEach(assertKnown);
  const [stored] = matching.sort((a, b) => precedence(a.trust, b.trust));
  if (!stored) throw invalidCredentials(whyNoMatch(all, payload));
  const subject = String(payload.sub ?? "").slice(0, 500);
  const principal = trustPrincipal(stored.trust, subject, timestamp(Math.min(payload.exp, LAST_SECOND) * 1000));
  return { principal, principalUnchanged: unchanged };
}

/**
 * Finds out who is calling. Accounts are read from the table and not from the cache, since a disabled account could
 * otherwise go on making keys for 20 seconds.
 */
export async function authenticate(service: Service, request: HeaderMaps, logEntry: LogEntry): Promise<Authenticated> {
  const presented = presentedCredential(request);
  if ("reason" in presented) throw invalidCredentials(presented.reason);
  const { token, isBearer } = presented;
  if (timingSafeEqual(Buffer.from(hashToken(token)), Buffer.from(service.rootKeyHash))) {
    return { principal: ROOT_PRINCIPAL };
  }
  if (isBearer && looksLikeJwt(token)) return signIn(service, token, request);

  const found = await service.checker.identify(service.table, token, undefined, "fresh");
  logEntry.actor = found.key?.id;
  if (found.code === "invalid_credentials") throw invalidCredentials(found.reason);
  const denial = addressDenial(found.key, logEntry.source_ip);
  if (denial) throw new Refusal(denial.code, denial.message);
  return {
    principal: keyPrincipal(found.key, found.tokenEndsAt),
    principalKey: found.key,
    principalTokenId: found.token.id,
    principalUnchanged: found.unchanged,
  };
}
