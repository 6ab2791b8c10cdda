/** What each route answers. Handlers and the client take their types from these schemas. */

export * from "./replies/accounts.ts";
export * from "./replies/common.ts";
export * from "./replies/keys.ts";
export * from "./replies/search-and-history.ts";
export * from "./replies/service.ts";
