/** From the fields of a request to a key's own. */

import { setTimeout as sleep } from "node:timers/promises";
import type { Body } from "../../../contract/route-table.ts";
import { type Account, assertUnderCeilings, lineageOf, ownerOf } from "../../../rules/accounts/account.ts";
import { invalidField } from "../../../rules/errors.ts";
import type { Environment } from "../../../rules/keys/environment.ts";
import { KEY_FIELDS, type KeyEdits, type KeyWithTokens, type TokenHash, withEdits } from "../../../rules/keys/key.ts";
import { restrictedTo, type Scope } from "../../../rules/keys/scope.ts";
import { assertInCatalog } from "../../../rules/keys/scope-catalog.ts";
import { DEFAULT_SHAPE, generateToken, hashToken, shapeOf } from "../../../rules/keys/token.ts";
import { assertMayHandOut, managerOf } from "../../../rules/privilege.ts";
import { defaultsOf, editsIn } from "../../../rules/stored/field-declarations.ts";
import { durationMs, hasPassed, timestamp } from "../../../rules/time.ts";
import { flagUncheckedTokens } from "../../../store/keys/tokens-without-checksum.ts";
import type { Call } from "../../call.ts";

export interface Secret {
  hash: TokenHash;
  key_prefix: string;
}

/**
 * Call this before storing a token that has no Keyward checksum. It sets the table's flag for such tokens. With a
 * custom key format, the first call then waits a few seconds until no instance can have the flag's absence cached, so
 * that the token works as soon as it exists.
 */
export async function allowUncheckedTokens({ table, settings }: Call): Promise<void> {
  const waitMs = (await flagUncheckedTokens(table)) - Date.now();
  if (waitMs > 0 && shapeOf(settings.keyFormat).source !== DEFAULT_SHAPE.source) await sleep(waitMs);
}

export async function issueToken(call: Call, environment: Environment): Promise<Secret & { token: string }> {
  const { settings } = call;
  if (!settings.keyFormat.checksum) await allowUncheckedTokens(call);
  const token = generateToken(settings.keyFormat, environment);
  const key_prefix = token.slice(0, settings.keyFormat.displayLength);
  return { token, key_prefix, hash: { algorithm: "sha256", value: hashToken(token) } };
}

/** Undefined when the request names no expiry, and null when it clears it. */
export function expiryOf(
  body: Pick<Body<"updateKey">, "expires_at" | "expires_in">,
  now: number,
): string | null | undefined {
  if (body.expires_in !== undefined) return timestamp(now + durationMs(body.expires_in));
  if (body.expires_at && hasPassed(body.expires_at, now)) throw invalidField("expires_at", "must be in the future");
  return body.expires_at;
}

/** The scope that a request gives, in either form, once the catalog and the account's ceilings allow it. */
export function scopeOf(call: Call, body: { scope?: Scope; scopes?: Scope }, chain: Account[]): Scope | undefined {
  const scope = body.scope ?? body.scopes;
  if (scope === undefined) return undefined;
  assertInCatalog(body.scope ? "scope" : "scopes", scope, call.settings.scopeCatalog);
  assertUnderCeilings(scope, chain);
  return scope;
}

export function editsOf(call: Call, body: Body<"updateKey">, chain: Account[], now: number): KeyEdits {
  return editsIn(KEY_FIELDS, { ...body, expires_at: expiryOf(body, now), scope: scopeOf(call, body, chain) });
}

/** A new key in the chain's last account, if the principal may hand it out. */
export function newKey(
  call: Call,
  id: string,
  body: Body<"createKey">,
  secret: Secret,
  chain: Account[],
  now: number,
): KeyWithTokens {
  const lineage = lineageOf(chain);
  const blank: KeyWithTokens = {
    ...defaultsOf(KEY_FIELDS),
    id,
    account_id: ownerOf(lineage).id,
    lineage,
    name: body.name,
    key_prefix: secret.key_prefix,
    environment: body.environment,
    scope: restrictedTo([]),
    created_by: call.principal.actor,
    managed_by: managerOf(call.principal, lineage, body.managed_by),
    created_at: timestamp(now),
    updated_at: timestamp(now),
    tokens: [{ hash: secret.hash, ends_at: null }],
  };
  const key = withEdits(blank, editsOf(call, body, chain, now));
  assertMayHandOut(call.principal, key, now);
  return key;
}
