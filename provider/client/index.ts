/** `keyward/client` */
export type { Scope } from "../../functions/rules/keys/scope.ts";
export {
  type GitHubActionsOptions,
  type GitLabCiOptions,
  githubActions,
  gitlabCi,
} from "../../functions/rules/trusts/ci-presets.ts";
export type { RevokedCounts } from "./accounts.ts";
export type { Credential } from "./connection.ts";
export { KeywardError, type KeywardErrorCode } from "./errors.ts";
export { Keyward } from "./keyward.ts";
export type { ClientOptions } from "./requester.ts";
export type * from "./types.ts";
