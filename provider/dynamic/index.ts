/** `keyward/pulumi` */
export type { Scope } from "../../functions/rules/keys/scope.ts";
export {
  type GitHubActionsOptions,
  type GitLabCiOptions,
  githubActions,
  gitlabCi,
} from "../../functions/rules/trusts/ci-presets.ts";
export { Account, type AccountArgs, type AccountLimits, type AccountLimitsInput } from "./account.ts";
export { ApiKey, type ApiKeyArgs, type NamedLimitInput, type RotationInput } from "./api-key.ts";
export { Provider, type ProviderArgs } from "./provider.ts";
export type { QuotaInput, RateLimitInput, ScopeInput } from "./resource.ts";
export { Trust, type TrustArgs } from "./trust.ts";
