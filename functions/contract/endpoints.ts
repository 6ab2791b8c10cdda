/** Where each management route is. `route-table.ts` adds the schemas, which would be nearly all of the client's size. */
import type { Role } from "../rules/keys/key.ts";

export interface Endpoint {
  method: "GET" | "POST" | "PATCH" | "DELETE";
  path: string;
  /** The least role; `any` takes every valid credential, and `public` takes none. */
  access: Role | "any" | "public";
  /** Of a success. Default: 200. */
  status?: 201;
  honoursIdempotencyKey?: true;
  /** A field that every reply has, so that the client never takes another server's 200 for a success. */
  replyHas?: string;
}

/** The `User-Agent` of our own client. */
export const CLIENT_AGENT = "keyward";

export const ENDPOINTS = {
  createKey: {
    method: "POST",
    path: "/v1/keys",
    access: "admin",
    status: 201,
    honoursIdempotencyKey: true,
    replyHas: "id",
  },
  listKeys: { method: "GET", path: "/v1/keys", access: "viewer", replyHas: "data" },
  getKey: { method: "GET", path: "/v1/keys/{id}", access: "viewer", replyHas: "id" },
  getKeyUsage: { method: "GET", path: "/v1/keys/{id}/usage", access: "viewer", replyHas: "id" },
  listTokens: { method: "GET", path: "/v1/keys/{id}/tokens", access: "viewer", replyHas: "data" },
  endToken: { method: "POST", path: "/v1/keys/{id}/tokens/{token_id}/end", access: "admin", replyHas: "success" },
  listRefusals: { method: "GET", path: "/v1/keys/{id}/refusals", access: "viewer", replyHas: "data" },
  getUsage: { method: "GET", path: "/v1/usage", access: "viewer", replyHas: "data" },
  search: { method: "POST", path: "/v1/search", access: "viewer", replyHas: "data" },
  updateKey: { method: "PATCH", path: "/v1/keys/{id}", access: "admin", replyHas: "id" },
  rotateKey: {
    method: "POST",
    path: "/v1/keys/{id}/rotate",
    access: "admin",
    honoursIdempotencyKey: true,
    replyHas: "id",
  },
  changeKeyCredits: {
    method: "POST",
    path: "/v1/keys/{id}/credits",
    access: "admin",
    honoursIdempotencyKey: true,
    replyHas: "credits",
  },
  resetKeyUsage: {
    method: "POST",
    path: "/v1/keys/{id}/reset-usage",
    access: "admin",
    honoursIdempotencyKey: true,
    replyHas: "success",
  },
  revokeKey: { method: "POST", path: "/v1/keys/{id}/revoke", access: "admin", replyHas: "success" },
  deleteKey: { method: "DELETE", path: "/v1/keys/{id}", access: "admin", replyHas: "success" },
  verifyKey: { method: "POST", path: "/v1/keys/verify", access: "verifier", replyHas: "valid" },
  importKeys: { method: "POST", path: "/v1/keys/import", access: "admin", replyHas: "results" },
  keyInfo: { method: "GET", path: "/v1/key/info", access: "any", replyHas: "id" },
  whoami: { method: "GET", path: "/v1/whoami", access: "any", replyHas: "kind" },
  getSettings: { method: "GET", path: "/v1/settings", access: "viewer", replyHas: "key_format" },
  getUpkeep: { method: "GET", path: "/v1/upkeep", access: "viewer", replyHas: "state" },
  createAccount: {
    method: "POST",
    path: "/v1/accounts",
    access: "admin",
    status: 201,
    honoursIdempotencyKey: true,
    replyHas: "id",
  },
  listAccounts: { method: "GET", path: "/v1/accounts", access: "viewer", replyHas: "data" },
  getAccount: { method: "GET", path: "/v1/accounts/{id}", access: "viewer", replyHas: "id" },
  getAccountUsage: { method: "GET", path: "/v1/accounts/{id}/usage", access: "viewer", replyHas: "id" },
  changeAccountCredits: {
    method: "POST",
    path: "/v1/accounts/{id}/credits",
    access: "admin",
    honoursIdempotencyKey: true,
    replyHas: "credits",
  },
  resetAccountUsage: {
    method: "POST",
    path: "/v1/accounts/{id}/reset-usage",
    access: "admin",
    honoursIdempotencyKey: true,
    replyHas: "success",
  },
  updateAccount: { method: "PATCH", path: "/v1/accounts/{id}", access: "admin", replyHas: "id" },
  deleteAccount: { method: "DELETE", path: "/v1/accounts/{id}", access: "admin", replyHas: "success" },
  revokeAccountKeys: { method: "POST", path: "/v1/accounts/{id}/revoke-keys", access: "admin", replyHas: "success" },
  createTrust: {
    method: "POST",
    path: "/v1/trusts",
    access: "admin",
    status: 201,
    honoursIdempotencyKey: true,
    replyHas: "id",
  },
  listTrusts: { method: "GET", path: "/v1/trusts", access: "viewer", replyHas: "data" },
  getTrust: { method: "GET", path: "/v1/trusts/{id}", access: "viewer", replyHas: "id" },
  updateTrust: { method: "PATCH", path: "/v1/trusts/{id}", access: "admin", replyHas: "id" },
  deleteTrust: { method: "DELETE", path: "/v1/trusts/{id}", access: "admin", replyHas: "success" },
  listEvents: { method: "GET", path: "/v1/audit", access: "viewer", replyHas: "data" },
  health: { method: "GET", path: "/health", access: "public", replyHas: "status" },
  openApi: { method: "GET", path: "/openapi.json", access: "public" },
} as const satisfies Record<string, Endpoint>;
