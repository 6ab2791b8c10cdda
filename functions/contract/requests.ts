/** What each route accepts. These schemas validate requests, type the client and make the OpenAPI document. */

export * from "./requests/accounts.ts";
export * from "./requests/common.ts";
export * from "./requests/import.ts";
export * from "./requests/keys.ts";
export * from "./requests/search-and-history.ts";
export * from "./requests/trusts.ts";
