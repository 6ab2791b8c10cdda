/** Checks a JWT against its issuer's published keys. Which trust it matches is decided elsewhere. */
import { createRemoteJWKSet, decodeJwt, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from "jose";
import { Cache } from "../check/cache.ts";
import { invalidCredentials } from "../rules/errors.ts";
import { isExact } from "../rules/json-values.ts";
import type { Issuer } from "../rules/settings/settings.ts";
import { discoveryUrl, isSecureUrl } from "../rules/urls.ts";
import { uncached } from "../runtime/uncached.ts";

const FETCH_TIMEOUT_MS = 3000;
const KEYS_MAX_AGE_MS = 10 * 60_000;
/** How long the address of an issuer's keys is cached. It has to expire, since an issuer may move its keys. */
const DISCOVERY_MAX_AGE_MS = 60 * 60_000;
/**
 * A JWT with an unknown key id makes us fetch the issuer's keys again, since the issuer may have rotated them. This
 * pause between fetches keeps forged ids from causing a flood.
 */
const REFETCH_COOLDOWN_MS = 1000;
const CLOCK_TOLERANCE_SECONDS = 5;
const MAX_JWT_LENGTH = 10_240;

export function looksLikeJwt(token: string): boolean {
  return /^ey[\w-]*\.[\w-]+\.[\w-]*$/.test(token);
}

async function discoverJwksUri(issuer: string): Promise<string> {
  const url = discoveryUrl(issuer);
  const response = await fetch(url, { redirect: "error", ...uncached(FETCH_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  const document = (await response.json()) as { issuer?: string; jwks_uri?: string };
  if (document.issuer !== issuer) throw new Error(`${url} is the document of another issuer.`);
  if (!isSecureUrl(document.jwks_uri ?? "")) throw new Error(`${url} names no https jwks_uri.`);
  return document.jwks_uri as string;
}

/** The issuer's keys could not be had. That is our fault and not the token's, so it is never a 401. */
class IssuerUnavailable extends Error {
  override readonly name: string = "IssuerUnavailable";
}

function keysOf({ issuer, jwksUri }: Issuer): JWTVerifyGetKey {
  const options = {
    timeoutDuration: FETCH_TIMEOUT_MS,
    cooldownDuration: REFETCH_COOLDOWN_MS,
    cacheMaxAge: KEYS_MAX_AGE_MS,
  };
  const discovered = new Cache<string>(DISCOVERY_MAX_AGE_MS, 1);
  let keySet: { uri: string; get: JWTVerifyGetKey } | undefined;
  return async (header, token) => {
    try {
      const uri = jwksUri ?? ((await discovered.get(issuer, () => discoverJwksUri(issuer))) as string);
      if (keySet?.uri !== uri) keySet = { uri, get: createRemoteJWKSet(new URL(uri), options) };
      return await keySet.get(header, token);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      throw new IssuerUnavailable(`The keys of ${issuer} could not be fetched.`, { cause });
    }
  };
}

/** The token's claims, in which a number too large to keep exactly is given as its digits, so that it matches only itself. */
function exactClaimsOf(token: string): JWTPayload {
  const json = new TextDecoder().decode(Buffer.from(token.split(".")[1] ?? "", "base64url"));
  const stringsAndNumbers = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
  return JSON.parse(
    json.replace(stringsAndNumbers, (text) => (text.startsWith('"') || isExact(Number(text)) ? text : `"${text}"`)),
  );
}

export class JwtVerifier {
  readonly #issuers: Map<string, Issuer & { keys: JWTVerifyGetKey }>;

  constructor(issuers: Issuer[]) {
    this.#issuers = new Map(issuers.map((one) => [one.issuer, { ...one, keys: keysOf(one) }]));
  }

  /** The token only picks among the configured issuers: no URL of its own is ever fetched. */
  async verify(token: string): Promise<JWTPayload & { exp: number }> {
    if (token.length > MAX_JWT_LENGTH) throw invalidCredentials("jwt_too_long");
    try {
      const known = this.#issuers.get(decodeJwt(token).iss ?? "");
      if (!known) throw invalidCredentials("jwt_unknown_issuer");
      const { payload } = await jwtVerify<{ exp: number }>(token, known.keys, {
        issuer: known.issuer,
        algorithms: known.algorithms,
        requiredClaims: ["exp", "aud"],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      });
      return { ...exactClaimsOf(token), exp: payload.exp };
    } catch (error) {
      if (!(error instanceof errors.JOSEError)) throw error;
      throw invalidCredentials("claim" in error ? `${error.code}: ${error.claim}` : error.code);
    }
  }
}
