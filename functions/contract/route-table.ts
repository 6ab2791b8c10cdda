/** The one list of management routes. It feeds the handler, the gateway, the local server, the client and OpenAPI. */
import type * as z from "zod";
import type { Role } from "../keys/key.ts";
import * as reply from "./replies.ts";
import * as request from "./requests.ts";

export interface Route {
  method: "GET" | "POST" | "PATCH" | "DELETE";
  path: string;
  summary: string;
  /** The least role; `any` takes every valid credential, and `public` takes none. */
  access: Role | "any" | "public";
  query?: z.ZodObject;
  body?: z.ZodType;
  maxBodyBytes?: number;
  honoursIdempotencyKey?: true;
  status?: 201;
  reply: z.ZodType;
}

export const MAX_BODY_BYTES: number = 64 * 1024;
export const MAX_IMPORT_BYTES: number = 1024 * 1024;

/** The `User-Agent` of our own client. */
export const CLIENT_AGENT = "keyward";

export const ROUTES = {
  createKey: {
    method: "POST",
    path: "/v1/keys",
    summary: "Create a key",
    access: "admin",
    body: request.createKey,
    honoursIdempotencyKey: true,
    status: 201,
    reply: reply.issuedKey,
  },
  listKeys: {
    method: "GET",
    path: "/v1/keys",
    summary: "List one account's keys, newest first",
    access: "viewer",
    query: request.listKeys,
    reply: reply.pageOf(reply.key),
  },
  getKey: { method: "GET", path: "/v1/keys/{id}", summary: "Get a key", access: "viewer", reply: reply.key },
  getKeyUsage: {
    method: "GET",
    path: "/v1/keys/{id}/usage",
    summary: "Get a key with what is left of its limits, and why it doesn't work",
    access: "viewer",
    reply: reply.keyStanding,
  },
  listTokens: {
    method: "GET",
    path: "/v1/keys/{id}/tokens",
    summary: "List a key's tokens that still work",
    access: "viewer",
    reply: reply.tokens,
  },
  endToken: {
    method: "POST",
    path: "/v1/keys/{id}/tokens/{token_id}/end",
    summary: "End one of a key's earlier tokens now",
    access: "admin",
    body: request.nothing,
    reply: reply.success,
  },
  listRefusals: {
    method: "GET",
    path: "/v1/keys/{id}/refusals",
    summary: "List a key's latest refused checks",
    access: "viewer",
    reply: reply.refusals,
  },
  getUsage: {
    method: "GET",
    path: "/v1/usage",
    summary: "Count a key's or an account's checks over time",
    access: "viewer",
    query: request.getUsage,
    reply: reply.usage,
  },
  search: {
    method: "POST",
    path: "/v1/search",
    summary: "Find keys and accounts, in every account that the caller covers",
    access: "viewer",
    body: request.search,
    reply: reply.pageOf(reply.searchResult),
  },
  updateKey: {
    method: "PATCH",
    path: "/v1/keys/{id}",
    summary: "Edit, disable or enable a key",
    access: "admin",
    body: request.updateKey,
    reply: reply.key,
  },
  rotateKey: {
    method: "POST",
    path: "/v1/keys/{id}/rotate",
    summary: "Give a key a new token",
    access: "admin",
    body: request.rotateKey,
    honoursIdempotencyKey: true,
    reply: reply.issuedKey,
  },
  changeKeyCredits: {
    method: "POST",
    path: "/v1/keys/{id}/credits",
    summary: "Add to a prepaid key's balance, or take from it",
    access: "admin",
    body: request.changeCredits,
    honoursIdempotencyKey: true,
    reply: reply.credits,
  },
  resetKeyUsage: {
    method: "POST",
    path: "/v1/keys/{id}/reset-usage",
    summary: "Start a key's own counters again, and leave its credits",
    access: "admin",
    body: request.nothing,
    honoursIdempotencyKey: true,
    reply: reply.success,
  },
  revokeKey: {
    method: "POST",
    path: "/v1/keys/{id}/revoke",
    summary: "End a key for good, and keep its record",
    access: "admin",
    body: request.nothing,
    reply: reply.revoked,
  },
  deleteKey: {
    method: "DELETE",
    path: "/v1/keys/{id}",
    summary: "Delete a revoked key's record",
    access: "admin",
    query: request.deleteKey,
    reply: reply.success,
  },
  verifyKey: {
    method: "POST",
    path: "/v1/keys/verify",
    summary: "Check a key, for services outside API Gateway",
    access: "verifier",
    body: request.verifyKey,
    reply: reply.verification,
  },
  importKeys: {
    method: "POST",
    path: "/v1/keys/import",
    summary: "Import keys by their hashes, as an admin of root",
    access: "admin",
    body: request.importKeys,
    maxBodyBytes: MAX_IMPORT_BYTES,
    reply: reply.importResults,
  },
  keyInfo: {
    method: "GET",
    path: "/v1/key/info",
    summary: "Describe the presented key, and spend nothing",
    access: "any",
    reply: reply.keyWithRemaining,
  },
  whoami: {
    method: "GET",
    path: "/v1/whoami",
    summary: "Describe the caller and name the service, and spend nothing",
    access: "any",
    reply: reply.identity,
  },
  getSettings: {
    method: "GET",
    path: "/v1/settings",
    summary: "Get the key format, scope catalog, plans and issuers",
    access: "viewer",
    reply: reply.settings,
  },
  createAccount: {
    method: "POST",
    path: "/v1/accounts",
    summary: "Create an account",
    access: "admin",
    body: request.createAccount,
    honoursIdempotencyKey: true,
    status: 201,
    reply: reply.account,
  },
  listAccounts: {
    method: "GET",
    path: "/v1/accounts",
    summary: "List the accounts directly below one, newest first",
    access: "viewer",
    query: request.listAccounts,
    reply: reply.pageOf(reply.account),
  },
  getAccount: {
    method: "GET",
    path: "/v1/accounts/{id}",
    summary: "Get an account",
    access: "viewer",
    reply: reply.account,
  },
  getAccountUsage: {
    method: "GET",
    path: "/v1/accounts/{id}/usage",
    summary: "Get an account with what is left of its shared limits",
    access: "viewer",
    reply: reply.accountWithRemaining,
  },
  changeAccountCredits: {
    method: "POST",
    path: "/v1/accounts/{id}/credits",
    summary: "Add to a prepaid account's balance, or take from it",
    access: "admin",
    body: request.changeCredits,
    honoursIdempotencyKey: true,
    reply: reply.credits,
  },
  resetAccountUsage: {
    method: "POST",
    path: "/v1/accounts/{id}/reset-usage",
    summary: "Start an account's shared counters again, and leave its credits",
    access: "admin",
    body: request.nothing,
    honoursIdempotencyKey: true,
    reply: reply.success,
  },
  updateAccount: {
    method: "PATCH",
    path: "/v1/accounts/{id}",
    summary: "Edit, disable or enable an account",
    access: "admin",
    body: request.updateAccount,
    reply: reply.account,
  },
  deleteAccount: {
    method: "DELETE",
    path: "/v1/accounts/{id}",
    summary: "Delete an empty account and end its trusts",
    access: "admin",
    reply: reply.success,
  },
  revokeAccountKeys: {
    method: "POST",
    path: "/v1/accounts/{id}/revoke-keys",
    summary: "Revoke an account's own keys, a batch at a time",
    access: "admin",
    body: request.revokeAccountKeys,
    reply: reply.keysRevoked,
  },
  createTrust: {
    method: "POST",
    path: "/v1/trusts",
    summary: "Create a trust",
    access: "admin",
    body: request.createTrust,
    honoursIdempotencyKey: true,
    status: 201,
    reply: reply.trust,
  },
  listTrusts: {
    method: "GET",
    path: "/v1/trusts",
    summary: "List one account's trusts, newest first",
    access: "viewer",
    query: request.listTrusts,
    reply: reply.pageOf(reply.trust),
  },
  getTrust: { method: "GET", path: "/v1/trusts/{id}", summary: "Get a trust", access: "viewer", reply: reply.trust },
  updateTrust: {
    method: "PATCH",
    path: "/v1/trusts/{id}",
    summary: "Edit a trust",
    access: "admin",
    body: request.updateTrust,
    reply: reply.trust,
  },
  deleteTrust: {
    method: "DELETE",
    path: "/v1/trusts/{id}",
    summary: "Delete a trust",
    access: "admin",
    reply: reply.success,
  },
  listEvents: {
    method: "GET",
    path: "/v1/audit",
    summary: "List one account's or one key's audit events, newest first",
    access: "viewer",
    query: request.listEvents,
    reply: reply.pageOf(reply.auditEvent),
  },
  health: {
    method: "GET",
    path: "/health",
    summary: "Say that the API answers",
    access: "public",
    reply: reply.health,
  },
  openApi: {
    method: "GET",
    path: "/openapi.json",
    summary: "This API as OpenAPI 3.1",
    access: "public",
    reply: reply.openApiDocument,
  },
} as const satisfies Record<string, Route>;

export type RouteName = keyof typeof ROUTES;

type Schema<N extends RouteName, Part extends string> =
  (typeof ROUTES)[N] extends Record<Part, infer S> ? S : z.ZodUndefined;

export type BodyInput<N extends RouteName> = z.input<Schema<N, "body">>;
export type QueryInput<N extends RouteName> = z.input<Schema<N, "query">>;
export type Body<N extends RouteName> = z.output<Schema<N, "body">>;
export type Query<N extends RouteName> = z.output<Schema<N, "query">>;
export type Reply<N extends RouteName> = z.output<(typeof ROUTES)[N]["reply"]>;

export function routeKeyOf(route: Route): string {
  return `${route.method} ${route.path}`;
}
