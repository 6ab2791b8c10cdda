import { expect, it } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { collect, useService } from "../support/service.ts";
import { describeBoth, proxyTo } from "./support.ts";

const ours = (status, error) => jsonAnswer(status, { error, message: "Not now.", request_id: "r" });

describeBoth("Provider", ({ stackOn }) => {
  const service = useService();

  it("waits out a service that is starting, and makes each thing once", async () => {
    const [stack, proxy] = await Promise.all([stackOn(undefined), proxyTo(service)]);
    stack.env.SERVICE_TOKEN = service.rootKey;
    const unready = [
      jsonAnswer(404, { message: "Not Found" }),
      ours(503, "unavailable"),
      ours(401, "invalid_credentials"),
    ];
    const attempts = {};
    proxy.intercept = async (call, forward) => {
      if (call.path === "/v1/whoami") return unready.shift() ?? forward();
      attempts[call.path] = (attempts[call.path] ?? 0) + 1;
      // An instance with the old root key hash answers just after a reply was lost.
      if (call.method === "POST" && attempts[call.path] === 2) return ours(401, "invalid_credentials");
      const answer = await forward();
      if (call.method === "POST" && attempts[call.path] === 1 && !call.path.endsWith("/rotate"))
        throw new Error("lost");
      return answer;
    };
    stack.write(`
      const url = pulumi.output("${proxy.url}");
      const provider = new Provider("service", { url, token: process.env.SERVICE_TOKEN, startupTimeout: "90s" });
      const account = new Account("starting", {}, { provider });
      export const token = new ApiKey("key", { accountId: account.id, scopes: ["catalog:read"] }, { provider }).key;`);

    await stack.run("up");
    expect(unready).toEqual([]);
    expect(await service.use((await stack.outputs()).token)).toBe(200);
    expect(await collect(service.root.keys.list({ account_id: "starting" }))).toHaveLength(1);
    expect(stack.storedText()).not.toContain(service.rootKey);

    // The service gets a new root key only from the `up`, so the preview before it must not need one that works.
    stack.env.SERVICE_TOKEN = "kw_the_next_root_key";
    expect((await stack.run("preview")).ops).toEqual({ starting: "same", key: "same" });
  });
});
