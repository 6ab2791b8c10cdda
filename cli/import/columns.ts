/** The documented names of columns. A source adds its own, and `--column` maps any other. */

/** Letter case and punctuation don't matter: `expiresAt`, `expires_at` and `Expires At` are one column. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** Each meaning, with its names. Where a row has several prefixes, the earlier name wins. */
export const COLUMNS = {
  hash: ["hash", "keyhash", "hashedkey", "tokenhash", "apikeyhash", "hashvalue", "sha256", "bcrypt"],
  algorithm: ["algorithm", "hashalgorithm"],
  plaintext: ["plaintext"],
  /** A hash or the token. No name can tell which. */
  key: ["key", "value", "token", "apikey"],
  prefix: ["keyprefix", "displayprefix", "tokenprefix", "start", "prefix"],
  name: ["name", "keyname"],
  description: ["description"],
  group: ["group"],
  account: ["accountid", "account"],
  managedBy: ["managedby"],
  declaredIn: ["declaredin"],
  environment: ["environment"],
  metadata: ["metadata", "meta", "tags"],
  scope: ["scope", "scopes"],
  permissions: ["permissions"],
  allowedIps: ["allowedips", "allowedip"],
  enabled: ["enabled", "active", "isactive", "isenabled"],
  disabled: ["disabled", "isdisabled"],
  status: ["status"],
  ended: ["revoked", "isrevoked", "revokedat", "deleted", "isdeleted", "deletedat", "deletedatm"],
  expiresAt: ["expiresat", "expires", "expiry", "expiration"],
  expiresIn: ["expiresin"],
  createdAt: ["createdat", "createdatm", "createddate"],
  rateLimit: ["ratelimit", "ratelimits"],
  rateEnabled: ["ratelimitenabled"],
  rateMax: ["ratelimitmax", "ratelimitlimit"],
  rateWindowMs: ["ratelimittimewindow", "ratelimitduration"],
  quota: ["quota"],
  limits: ["limits"],
  credits: ["credits"],
  remaining: ["remaining", "remainingrequests"],
  refill: ["refill"],
  refillAmount: ["refillamount"],
  refillInterval: ["refillinterval"],
  refillDay: ["refillday"],
  identity: ["identity"],
} as const;

export type Meaning = keyof typeof COLUMNS;

/** What becomes of a column. */
export type Use =
  | { meaning: Meaning }
  /** It goes into the key's metadata, under this name. */
  | { keptAs: string; isRestriction?: boolean }
  /** `bookkeeping` restricts nothing, and `private` is not for a key's holder to read. `ignored` is the user's choice. */
  | { dropped: "bookkeeping" | "private" | "ignored" };

export const BOOKKEEPING: Use = { dropped: "bookkeeping" };

const each = (names: string, use: (name: string) => Use): [string, Use][] =>
  names.split(" ").map((name) => [plainName(name), use(name)]);

const DOCUMENTED = new Map<string, Use>([
  ...Object.entries(COLUMNS).flatMap(([meaning, names]) =>
    each(names.join(" "), () => ({ meaning: meaning as Meaning })),
  ),
  ...each("id key_id", () => ({ keptAs: "source_id" })),
  ...each("user_id owner_id external_id identity_id reference_id organization_id customer_id", (keptAs) => ({
    keptAs,
  })),
  ...each("email owner label", (keptAs) => ({ keptAs })),
  // These point to restrictions that live elsewhere in the old system, so the file doesn't say what they are.
  ...each("usage_plan_ids stage_keys roles key_auth_id api_id config_id for_workspace_id", (keptAs) => ({
    keptAs,
    isRestriction: true,
  })),
  ...each("note notes comment comments remark remarks", () => ({ dropped: "private" })),
  ...each("created_by updated_at updated_at_m last_updated_date rotated_at pk workspace_id", () => BOOKKEEPING),
  ...each("last_used_at last_request last_refill_at request_count total_uses ratelimit_async", () => BOOKKEEPING),
]);

export function documentedUse(name: string): Use | undefined {
  return DOCUMENTED.get(plainName(name));
}

export function meaningOf(use: Use | undefined): Meaning | undefined {
  return use && "meaning" in use ? use.meaning : undefined;
}

export function isSecret(use: Use | undefined): boolean {
  return ["hash", "plaintext", "key"].includes(meaningOf(use) ?? "");
}
