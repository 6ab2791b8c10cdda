/** The columns that are understood, under the names that Keyward, Unkey, better-auth and API Gateway give them. */

/** Letter case and punctuation don't matter: `expiresAt`, `expires_at` and `Expires At` are one column. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** Each meaning, with its names. Where a row has several prefixes, the earlier name wins. */
export const COLUMNS = {
  hash: ["hash", "keyhash", "hashedkey", "tokenhash", "apikeyhash", "hashvalue", "sha256", "bcrypt"],
  algorithm: ["algorithm", "hashalgorithm"],
  plaintext: ["plaintext"],
  /** A hash in better-auth's table, and the token itself in API Gateway's exports. */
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
  rateLimit: ["ratelimit", "ratelimits"],
  rateEnabled: ["ratelimitenabled"],
  rateMax: ["ratelimitmax", "ratelimitlimit"],
  rateWindowMs: ["ratelimittimewindow", "ratelimitduration"],
  quota: ["quota"],
  credits: ["credits"],
  remaining: ["remaining", "remainingrequests"],
  refill: ["refill"],
  refillAmount: ["refillamount"],
  refillInterval: ["refillinterval"],
  refillDay: ["refillday"],
  identity: ["identity"],
} as const;

export type Meaning = keyof typeof COLUMNS;

/** Restrictions that live elsewhere in the old system, so the file doesn't say what they are. The user is told. */
export const NOT_ENFORCED: Map<string, string> = new Map([
  ["usageplanids", "usage_plan_ids"],
  ["stagekeys", "stage_keys"],
  ["roles", "roles"],
  ["keyauthid", "key_auth_id"],
  ["apiid", "api_id"],
  ["configid", "config_id"],
  ["forworkspaceid", "for_workspace_id"],
]);

/** Columns that go into a key's metadata, with their names there. */
export const KEPT: Map<string, string> = new Map([
  ["id", "source_id"],
  ["keyid", "source_id"],
  ["userid", "user_id"],
  ["ownerid", "owner_id"],
  ["externalid", "external_id"],
  ["identityid", "identity_id"],
  ["referenceid", "reference_id"],
  ["organizationid", "organization_id"],
  ["customerid", "customer_id"],
  ...["email", "owner", "label", "note", "notes", "comment", "comments", "remarks"].map(
    (name) => [name, name] as const,
  ),
  ...NOT_ENFORCED,
]);

/** History and bookkeeping, which restrict nothing. */
const BOOKKEEPING = [
  "createdat",
  "createdatm",
  "createddate",
  "createdby",
  "updatedat",
  "updatedatm",
  "lastupdateddate",
  "lastusedat",
  "lastrequest",
  "lastrefillat",
  "rotatedat",
  "requestcount",
  "totaluses",
  "pk",
  "workspaceid",
  "pendingmigrationid",
  "ratelimitasync",
];

const KNOWN = new Set<string>([...Object.values(COLUMNS).flat(), ...KEPT.keys(), ...BOOKKEEPING]);
const SECRETS: string[] = [...COLUMNS.hash, ...COLUMNS.plaintext, ...COLUMNS.key];

export const BETTER_AUTH_MARKS: string[] = ["ratelimitenabled", "ratelimittimewindow", "referenceid", "lastrequest"];
export const API_GATEWAY_MARKS: string[] = ["usageplanids", "stagekeys", "lastupdateddate"];

export function isKnown(name: string): boolean {
  return KNOWN.has(plainName(name));
}

export function holdsSecret(name: string): boolean {
  return SECRETS.includes(plainName(name));
}
