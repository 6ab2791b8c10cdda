/** Each management route with its schemas. This feeds the handler, both gateways, the client's types and OpenAPI. */
import type * as z from "zod";
import { ENDPOINTS, type Endpoint } from "./endpoints.ts";
import * as reply from "./replies.ts";
import * as request from "./requests.ts";

export interface Route extends Endpoint {
  summary: string;
  query?: z.ZodObject;
  body?: z.ZodType;
  maxBodyBytes?: number;
  reply: z.ZodType;
}

export const MAX_BODY_BYTES: number = 64 * 1024;
export const MAX_IMPORT_BYTES: number = 1024 * 1024;

export const ROUTES = {
  createKey: { ...ENDPOINTS.createKey, summary: "Create a key", body: request.createKey, reply: reply.issuedKey },
  listKeys: {
    ...ENDPOINTS.listKeys,
    summary: "List one account's keys, newest first",
    query: request.listKeys,
    reply: reply.pageOf(reply.key),
  },
  getKey: { ...ENDPOINTS.getKey, summary: "Get a key", reply: reply.key },
  getKeyUsage: {
    ...ENDPOINTS.getKeyUsage,
    summary: "Get a key with what is left of its limits, and why it doesn't work",
    reply: reply.keyStanding,
  },
  listTokens: { ...ENDPOINTS.listTokens, summary: "List a key's tokens that still work", reply: reply.tokens },
  endToken: {
    ...ENDPOINTS.endToken,
    summary: "End one of a key's earlier tokens now",
    body: request.nothing,
    reply: reply.success,
  },
  listRefusals: { ...ENDPOINTS.listRefusals, summary: "List a key's latest refused checks", reply: reply.refusals },
  getUsage: {
    ...ENDPOINTS.getUsage,
    summary: "Count a key's or an account's checks over time",
    query: request.getUsage,
    reply: reply.usage,
  },
  search: {
    ...ENDPOINTS.search,
    summary: "Find keys and accounts, in every account that the credential covers",
    body: request.search,
    reply: reply.pageOf(reply.searchResult),
  },
  updateKey: {
    ...ENDPOINTS.updateKey,
    summary: "Edit, disable or enable a key",
    body: request.updateKey,
    reply: reply.key,
  },
  rotateKey: {
    ...ENDPOINTS.rotateKey,
    summary: "Give a key a new token",
    body: request.rotateKey,
    reply: reply.issuedKey,
  },
  changeKeyCredits: {
    ...ENDPOINTS.changeKeyCredits,
    summary: "Add to a prepaid key's balance, or take from it",
    body: request.changeCredits,
    reply: reply.credits,
  },
  resetKeyUsage: {
    ...ENDPOINTS.resetKeyUsage,
    summary: "Start a key's own counters again, and leave its credits",
    body: request.nothing,
    reply: reply.success,
  },
  revokeKey: {
    ...ENDPOINTS.revokeKey,
    summary: "End a key for good, and keep its record",
    body: request.nothing,
    reply: reply.revoked,
  },
  deleteKey: {
    ...ENDPOINTS.deleteKey,
    summary: "Delete a revoked key's record",
    query: request.deleteKey,
    reply: reply.success,
  },
  verifyKey: {
    ...ENDPOINTS.verifyKey,
    summary: "Check a key, for services outside API Gateway",
    body: request.verifyKey,
    reply: reply.verification,
  },
  importKeys: {
    ...ENDPOINTS.importKeys,
    summary: "Import keys by their hashes, as an admin of root",
    body: request.importKeys,
    maxBodyBytes: MAX_IMPORT_BYTES,
    reply: reply.importResults,
  },
  keyInfo: {
    ...ENDPOINTS.keyInfo,
    summary: "Describe the presented key, and spend nothing",
    reply: reply.keyWithRemaining,
  },
  whoami: {
    ...ENDPOINTS.whoami,
    summary: "Describe the credential and name the service, and spend nothing",
    reply: reply.identity,
  },
  getSettings: {
    ...ENDPOINTS.getSettings,
    summary: "Get the key format, scope catalog, plans and issuers",
    reply: reply.settings,
  },
  getUpkeep: {
    ...ENDPOINTS.getUpkeep,
    summary: "Get the status of upkeep and the migration, as a viewer or admin of root",
    reply: reply.upkeep,
  },
  createAccount: {
    ...ENDPOINTS.createAccount,
    summary: "Create an account",
    body: request.createAccount,
    reply: reply.account,
  },
  listAccounts: {
    ...ENDPOINTS.listAccounts,
    summary: "List the accounts directly below one, newest first",
    query: request.listAccounts,
    reply: reply.pageOf(reply.account),
  },
  getAccount: { ...ENDPOINTS.getAccount, summary: "Get an account", reply: reply.account },
  getAccountUsage: {
    ...ENDPOINTS.getAccountUsage,
    summary: "Get an account with what is left of its shared limits",
    reply: reply.accountWithRemaining,
  },
  changeAccountCredits: {
    ...ENDPOINTS.changeAccountCredits,
    summary: "Add to a prepaid account's balance, or take from it",
    body: request.changeCredits,
    reply: reply.credits,
  },
  resetAccountUsage: {
    ...ENDPOINTS.resetAccountUsage,
    summary: "Start an account's shared counters again, and leave its credits",
    body: request.nothing,
    reply: reply.success,
  },
  updateAccount: {
    ...ENDPOINTS.updateAccount,
    summary: "Edit, disable or enable an account",
    body: request.updateAccount,
    reply: reply.account,
  },
  deleteAccount: {
    ...ENDPOINTS.deleteAccount,
    summary: "Delete an empty account and end its trusts",
    reply: reply.success,
  },
  revokeAccountKeys: {
    ...ENDPOINTS.revokeAccountKeys,
    summary: "Revoke an account's own keys, a batch at a time",
    body: request.revokeAccountKeys,
    reply: reply.keysRevoked,
  },
  createTrust: { ...ENDPOINTS.createTrust, summary: "Create a trust", body: request.createTrust, reply: reply.trust },
  listTrusts: {
    ...ENDPOINTS.listTrusts,
    summary: "List one account's trusts, newest first",
    query: request.listTrusts,
    reply: reply.pageOf(reply.trust),
  },
  getTrust: { ...ENDPOINTS.getTrust, summary: "Get a trust", reply: reply.trust },
  updateTrust: { ...ENDPOINTS.updateTrust, summary: "Edit a trust", body: request.updateTrust, reply: reply.trust },
  deleteTrust: { ...ENDPOINTS.deleteTrust, summary: "Delete a trust", reply: reply.success },
  listEvents: {
    ...ENDPOINTS.listEvents,
    summary: "List one account's or one key's audit events, newest first",
    query: request.listEvents,
    reply: reply.pageOf(reply.auditEvent),
  },
  health: { ...ENDPOINTS.health, summary: "Say that the API answers", reply: reply.health },
  openApi: { ...ENDPOINTS.openApi, summary: "This API as OpenAPI 3.1", reply: reply.openApiDocument },
} as const satisfies Record<keyof typeof ENDPOINTS, Route>;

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
