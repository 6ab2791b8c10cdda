/** What OpenAPI and the manual's reference say about routes, errors and audit actions, beyond their schemas. */
import type { AuditAction } from "../rules/audit-events.ts";
import type { ErrorCode } from "../rules/errors.ts";
import type { RouteName } from "./route-table.ts";

const CREDITS =
  "Send an `Idempotency-Key`, such as your invoice's id, so that a repeat adds nothing. A balance can " +
  "be up to 10¹⁵.";

/** A route that its summary and fields explain has no entry. */
export const ROUTE_DESCRIPTIONS: Partial<Record<RouteName, string>> = {
  createKey: "The reply has the key's token in `key`. Keyward keeps only a hash of it, so it is never shown again.",
  endToken:
    "The current token can't be ended this way: rotate or revoke the key. The call can be repeated until " +
    "the next rotation.",
  getUsage:
    "It counts the checks of authorizers, of verify calls, and of `requireKey` where `requireKeyAccess` " +
    "has `usageHistory`. Management calls, unknown tokens and checks that end in a 5xx don't count. " +
    "History outlives a deleted key, and an account that takes a deleted one's id has none of it. A span " +
    "can be up to 400 days, and a total that would add up over 50,000 rows, each one day of a key or " +
    "account, gets 400.",
  search:
    "It is a POST because the query may be a whole token, which must not be in a URL. A token or an id " +
    "finds that key alone, even if it has ended. A replaced token is known for 90 days after its end. The " +
    "first 8 characters of a current token are enough as a prefix. For over 21 characters from the start " +
    "of an imported token, end the query with `...`, or it is taken for a whole token. Only a " +
    "`matched_by` of `token` proves that the query is that key's token. Quotes and `Bearer` around the " +
    "query are ignored. In names, so are letter case, punctuation and most accents.",
  updateKey:
    "It changes only the fields that you send, and null clears one. A key's account, `environment` and " +
    "`managed_by` can't be changed. It can't bring an expired key back: rotate that with a new expiry.",
  rotateKey:
    "The key keeps its id, settings and counters. Tokens from earlier rotations keep the overlap that " +
    "they were given. A key can have 10 of those, and an eleventh ends the oldest. An expired key needs a " +
    "new expiry and room in its account, and its old tokens stay ended.",
  changeKeyCredits: `${CREDITS} A revoked key's balance can be read, and not changed.`,
  revokeKey: "Every token of the key stops working at once, and nothing can bring it back. The call can be repeated.",
  deleteKey:
    "The key's audit events and usage history stay. Its credits are lost, and the audit event records how " +
    "many. Revoke a busy prepaid key first, since its checks can make a forced delete answer 503.",
  verifyKey:
    "The status is 200 whether or not the key is valid, so read `valid`. A key outside the credential's " +
    "accounts is `invalid_credentials`, and spends nothing. So is a live key when the credential is a " +
    "test key.",
  importKeys:
    "The body can be up to 1 MB. A row fails if another of its fields holds a token of the request. Under " +
    "a custom `keyFormat` the first import waits three seconds, until every instance knows to look for " +
    "such tokens.",
  keyInfo: "A key's holder can call this with its token, to see how much is left.",
  createAccount:
    "Accounts form three levels: `root`, the accounts below it, and their sub-accounts. An id can be used " +
    "again after a delete, and the new account sees nothing of the old.",
  changeAccountCredits: `Only an admin of an account above can do this, so customers can't top up their own balance. ${CREDITS}`,
  resetAccountUsage: "Only an admin of an account above can do this. The keys' own counters go on.",
  updateAccount:
    "Only an admin of an account above can set `plan`, `limits`, `prepaid` or `disabled`. A change " +
    "reaches every check within 30 seconds. Lowering a number of keys or sub-accounts ends none that " +
    "exist. Of `limits`, only those that you name are changed. `limits: null` clears all of them but the " +
    "quota, so that a program which doesn't know of quotas can't lift one: clear that with `limits: " +
    "{quota: null}`.",
  deleteAccount:
    "The account must have no sub-accounts, and no keys but revoked and expired ones. Those keys get 404 " +
    "at once, and leave the table within minutes. Credits are lost, and the parent's audit log records " +
    "each balance.",
  revokeAccountKeys:
    "One call revokes up to 500 keys, and none of a sub-account's. Call again until the reply says " +
    "`done`, by when it has also caught any key that a revoked key made meanwhile. Keys that still work " +
    "go first, and the credential's own key last. So if you call with one of the account's keys and get " +
    "an error, repeat the call as an admin of an account above.",
  createTrust:
    "An account can have 100 trusts. A JWT is matched only against the trusts of the account in its " +
    "`Keyward-Account` header. Exactly one applies: the one that names the most claims, and among equals " +
    "the oldest.",
  deleteTrust:
    "The keys that it made go on working. It is refused if its JWTs would then match a wider trust that " +
    "the credential could not write itself, and so is such an edit.",
  listEvents:
    "A change to an account is in its parent's log too. Events are kept for the service's " +
    "`auditRetention`. Checks are not events.",
  getUpkeep:
    "Upkeep is the function that tidies and migrates the table every five minutes. `keyward doctor` reads this.",
  health: "It doesn't read the table.",
};

export const ERROR_DESCRIPTIONS: Record<ErrorCode, string> = {
  invalid_request: "A field is missing, unknown or wrong. `details` names each one.",
  invalid_credentials:
    "The credential is missing, unknown, revoked, expired or disabled, or two different ones were sent. " +
    "The answer is the same for all of these, and the log has the reason.",
  forbidden:
    "The credential's role or rights don't allow this. From an authorizer, it means that the route isn't " +
    "listed or its path is ambiguous.",
  insufficient_scope: "The key, or its account's ceiling, lacks the scope that the request needs.",
  ip_not_allowed: "The request came from an address that isn't in the key's `allowed_ips`.",
  key_not_found: "There is no such key in the accounts that the credential covers.",
  account_not_found: "There is no such account among those that the credential covers.",
  trust_not_found: "There is no such trust in the accounts that the credential covers.",
  token_not_found: "The key has no token with that id.",
  route_not_found: "The service has no such route. It may be older than your client.",
  api_key_not_revoked: "Revoke the key before you delete it, or add `force=true`.",
  api_key_revoked: "The key is revoked, so it can't be changed.",
  key_limit_reached: "The account, or one above it, has as many keys as it may.",
  account_limit_reached: "The account has as many sub-accounts or trusts as it may.",
  account_exists: "Another account has that id.",
  account_not_empty: "The account still has sub-accounts, or keys that haven't ended.",
  already_done: "A request with this `Idempotency-Key` was carried out before, so this one changed nothing.",
  too_large: "The body is over 64 KB, or for an import over 1 MB.",
  rate_limited: "A rate limit is used up. `limit` names it, and `retry_after` says how long to wait, if that helps.",
  quota_exceeded: "A quota or a balance of credits is used up. `limit` names it.",
  unavailable:
    "The table or an issuer failed, or the record needs a newer release. A change may or may not have " +
    "been made, but never half of it.",
};

export const ACTION_DESCRIPTIONS: Record<AuditAction, string> = {
  "key.created": "A key was made.",
  "key.imported": "A key was imported. `replaces_deleted_key` names an earlier key with the same hash.",
  "key.updated":
    "A key was edited, disabled or enabled. `count_moved` and `counted_from_zero` say what became of a " +
    "renamed limit's count.",
  "key.rotated": "A key got a new token.",
  "key.token_ended": "One of a key's earlier tokens was ended.",
  "key.credits_changed":
    "Credits were added or taken away. It has the `add` that was asked for, the `idempotency_key`, and " +
    "the balance before and after, apart from checks at that very moment.",
  "key.usage_reset": "A key's counters were started again. It says what had been used.",
  "key.revoked": "A key was revoked.",
  "key.deleted":
    "A key was deleted. `credits` is the balance that was lost. For a deleted account's keys that had " +
    "credits, the actor `keyward` files it with the parent, or with `root` if the parent is gone too.",
  "account.created": "An account was made.",
  "account.updated": "An account was edited, disabled or enabled.",
  "account.credits_changed": "Credits were added or taken away, with the same details as for a key.",
  "account.usage_reset": "An account's shared counters were started again. It says what had been used.",
  "account.deleted": "An account was deleted. `credits` is the balance that was lost.",
  "trust.created": "A trust was made.",
  "trust.updated": "A trust was edited.",
  "trust.deleted": "A trust was deleted.",
};
