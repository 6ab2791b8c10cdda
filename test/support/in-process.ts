/** For middleware that runs in the test's own process, on a service's table. */
import middy from "@middy/core";
import { requireKey } from "keyward/middy";
import { afterEach, beforeEach, vi } from "vitest";
import { passOn } from "./proxy.ts";

/** Its table calls are judged as an authorizer's, and its log lines join the service's, where no token may be. */
export function useServiceInProcess(service) {
  beforeEach(() => {
    vi.stubEnv("AWS_ENDPOINT_URL_DYNAMODB", service.table.url);
    vi.stubEnv("AWS_SESSION_TOKEN", "authorizer");
    vi.spyOn(process.stdout, "write").mockImplementation((line) => service.logs.push(line));
  });
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
    service.table.intercept = passOn;
  });
}

/** A Lambda handler behind `requireKey`, as a function of its event. */
export function backend(options, reply = (context) => ({ statusCode: 200, body: JSON.stringify(context.apiKey) })) {
  const handler = middy()
    .use(requireKey(options))
    .handler(async (event, context) => reply(context, event));
  return (event) => handler(event, { awsRequestId: "lambda-id" });
}
