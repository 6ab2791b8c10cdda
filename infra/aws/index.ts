/** `keyward/aws`: Pulumi components that deploy the service and put it in front of an API. */

export type { RouteRule, Routes } from "../../functions/rules/routes/routes.ts";
export type { KeyPlace, TrustedProxy } from "../../functions/rules/settings/request-options.ts";
export type { AuthorizerArgs, AuthorizerNodes } from "./authorizer.ts";
export type { FunctionNodes } from "./function.ts";
export { HttpAuthorizer, WebSocketAuthorizer } from "./http-authorizers.ts";
export { KeyService } from "./key-service.ts";
export { RestAuthorizer, type RestAuthorizerArgs, type RestAuthorizerNodes } from "./rest-authorizer.ts";
export type { KeyServiceArgs, KeyServiceNodes } from "./service.ts";
export {
  type RequireKeyAccess,
  type RequireKeyAccessOptions,
  requireKeyAccess,
  type ServiceInput,
  type ServiceReference,
} from "./service-access.ts";
export type { SharedWith } from "./sharing.ts";
export type { UsageNodes } from "./usage.ts";
