/** Each AWS component's inputs, as the schemas that validate them, and the outputs that the plugin gives for it. */
import * as z from "zod";
import { givenAuthorizerSettings, serviceSettings } from "../../functions/rules/settings/settings.ts";
import * as schema from "../aws/schemas.ts";

export interface ComponentSchemas {
  description: string;
  inputs: z.ZodRawShape;
  /** Inputs that decide which resources exist, and so can't be another resource's output. */
  plain: z.ZodRawShape;
  outputs: z.ZodRawShape;
}

const AUTHORIZER = {
  inputs: { service: schema.reference, ...givenAuthorizerSettings.shape, ...schema.AUTHORIZER_DEPLOYMENT },
  plain: schema.AUTHORIZER_FLAGS.shape,
  outputs: { authorizerId: z.string().describe("For the `authorizerId` of each route or method that it protects.") },
};

export const COMPONENTS = {
  KeyService: {
    description: "The whole key service: its table, management API, console, upkeep, logs and alarms.",
    inputs: { ...serviceSettings.shape, ...schema.SERVICE_DEPLOYMENT, sharedWith: schema.sharedWith.optional() },
    plain: { ...schema.SERVICE_FLAGS.shape, domain: schema.domain.optional() },
    outputs: {
      url: z.string().describe("Where the management API answers. The console is at `/console`."),
      endpoint: z.string().describe("The gateway's own address, for a provider's `url`. It doesn't wait on DNS."),
      rootKey: z.string().describe("The root key, for a provider's `token`. The service knows only its hash."),
      reference: schema.reference,
      domainTarget: z.string().optional().describe("With `domain`: the host name that its DNS record must point at."),
    },
  },
  RestAuthorizer: {
    description: "Checks the API key of each request to a REST API's methods that name it.",
    inputs: { ...AUTHORIZER.inputs, corsOrigin: schema.corsOrigin },
    plain: { ...AUTHORIZER.plain, ...schema.REST_FLAGS.shape },
    outputs: {
      ...AUTHORIZER.outputs,
      deploymentTrigger: z
        .string()
        .describe("For the `triggers` of the API's `Deployment`, so that it takes new settings."),
    },
  },
  HttpAuthorizer: {
    description: "Checks the API key of each request to an HTTP API's routes that name it.",
    ...AUTHORIZER,
  },
  WebSocketAuthorizer: {
    description: "Checks the API key of each connection to a WebSocket API, as it opens.",
    ...AUTHORIZER,
  },
} satisfies Record<string, ComponentSchemas>;
