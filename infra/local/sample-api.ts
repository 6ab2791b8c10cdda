/** The sample API's function. It echoes the context that the authorizer gave it. */
import middy from "@middy/core";
import type { APIGatewayProxyEvent, Context } from "aws-lambda";
import { requireKey } from "../../functions/middleware/middy.ts";
import { type HttpReply, jsonReply } from "../../functions/runtime/http-reply.ts";

export const handler = middy<APIGatewayProxyEvent, HttpReply, Error, Context>()
  .use(requireKey())
  .handler(async ({ httpMethod, resource, requestContext }: APIGatewayProxyEvent): Promise<HttpReply> => {
    const { principalId: _principal, ...context } = requestContext.authorizer ?? {};
    return jsonReply(200, { route: `${httpMethod} ${resource}`, ...context });
  });
