import { expect, onTestFinished } from "vitest";
import { envFor, start } from "../cli/keyward.ts";
import { CHECKOUT } from "../support/checkout.ts";

export async function run([file, args], env) {
  const running = start(file, args, { cwd: CHECKOUT, env: { PORT: "0", AWS_EC2_METADATA_DISABLED: "true", ...env } });
  onTestFinished(() => running.child.kill());
  const [url] = await running.said(/http:\S+(?=\n)/);
  const send = (key, method = "GET", path = "/catalog", headers = {}) =>
    fetch(url + path, { method, headers: { ...(key && { "x-api-key": key }), ...headers } });
  return { ...running, send };
}

export async function expectProtected(service, command) {
  const verifier = await service.makeKey({ role: "verifier", scopes: [] });
  const { send, child, ended } = await run(command, envFor(service, { KEYWARD_TOKEN: verifier.key }));
  const { key } = await service.makeKey({ rate_limit: { limit: 1, window: "1h" }, allowed_ips: ["127.0.0.1"] });
  const outcome = async (...request) => {
    const reply = await send(...request);
    const { error, account } = await reply.json();
    const waits = ["ratelimit-reset", "retry-after"].map((name) => Math.round(reply.headers.get(name) / 3600));
    return [reply.status, error ?? account, reply.headers.get("ratelimit-remaining"), ...waits];
  };
  const beside = (token) => [key, "GET", "/catalog", { authorization: `Bearer ${token}` }];
  expect(await outcome()).toEqual([401, "invalid_credentials", null, 0, 0]);
  expect(await outcome(...beside("another"))).toEqual([401, "invalid_credentials", null, 0, 0]);
  const { request_id } = await (await send(key, "POST")).json();
  expect(await service.logOf(request_id)).toMatchObject({ outcome: "insufficient_scope" });
  expect(await outcome(key, "POST")).toEqual([403, "insufficient_scope", null, 0, 0]);
  expect(await outcome(...beside("eyJhbGciOiJub25lIn0.e30."))).toEqual([200, "root", "0", 1, 0]);
  expect(await outcome(key)).toEqual([429, "rate_limited", "0", 1, 1]);
  await service.root.keys.revoke(verifier.id);
  expect(await outcome(key, "GET", `/catalog?key=${key}`)).toEqual([503, "unavailable", null, 0, 0]);
  child.kill();
  expect(JSON.stringify(await ended)).not.toContain(key);
}
