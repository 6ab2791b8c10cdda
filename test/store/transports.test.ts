import { createServer } from "node:http";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { afterAll, afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { withRetries } from "../../functions/store/table/retries.ts";
import { Table } from "../../functions/store/table/table.ts";
import { connectionFromEnvironment, httpTransport } from "../../functions/store/table/transport/http-transport.ts";
import { serve } from "../../infra/local/http.ts";
import { dynamoFailure, startProxy } from "../support/proxy.ts";
import { TRANSPORTS } from "../support/transports.ts";

/** Nothing stands behind it: each test gives the answers. */
const endpoint = await startProxy("");
afterAll(() => endpoint.close());
afterEach(() => vi.unstubAllEnvs());

const KEY = { pk: "é", sk: "-" };
const FOUND = { status: 200, headers: {}, body: '{"Item":{"pk":{"S":"é"},"v":{"N":"1"}}}' };
const never = () => new Promise(() => {});

function answerWith(...answers) {
  endpoint.calls.length = 0;
  endpoint.intercept = async () => {
    const next = answers.length > 1 ? answers.shift() : answers[0];
    return typeof next === "function" ? next() : next;
  };
}

it("signs as the SDK does, as the credentials and the day change", async () => {
  const credentials = { accessKeyId: "dummy", secretAccessKey: "dummy/secret" };
  const region = "us-east-1";
  const table = new Table("keys", httpTransport({ region, endpoint: endpoint.url, credentials: () => credentials }));
  const { host, hostname } = new URL(endpoint.url);
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());

  for (const [time, renewal] of [
    ["2030-01-31T23:59:58.100Z", {}],
    ["2030-01-31T23:59:58.900Z", { sessionToken: "session/token+with=signs" }],
    ["2030-01-31T23:59:59.000Z", { accessKeyId: "renewed", secretAccessKey: "renewed/secret" }],
    ["2030-02-01T00:00:00.000Z", {}],
  ]) {
    vi.setSystemTime(time);
    Object.assign(credentials, renewal);
    answerWith(FOUND);
    await table.get(KEY);
    const [{ body, headers: sent }] = endpoint.calls;
    const { authorization: _authorization, "x-amz-date": _date, "x-amz-security-token": _token, ...headers } = sent;

    const signer = await new DynamoDBClient({ region, credentials: { ...credentials } }).config.signer();
    const request = { method: "POST", protocol: "http:", hostname, path: "/", headers: { ...headers, host }, body };
    // The SDK also sends the body's hash as a header, which DynamoDB doesn't need.
    const signed = await signer.sign(request, { unsignableHeaders: new Set(["x-amz-content-sha256"]) });
    const { "x-amz-content-sha256": _hash, ...expected } = signed.headers;
    expect({ ...sent, host }).toEqual(expected);
  }
});

it("finds its endpoint as the SDK does, and reads credentials afresh for each call", () => {
  for (const region of ["eu-west-1", "us-gov-west-1", "cn-north-1", "eusc-de-east-1"]) {
    vi.stubEnv("AWS_REGION", region);
    const { endpointProvider } = new DynamoDBClient({ region }).config;
    expect(connectionFromEnvironment().endpoint).toBe(
      endpointProvider({ Region: region, UseFIPS: false, UseDualStack: false }).url.origin,
    );
  }
  const { credentials } = connectionFromEnvironment();
  vi.stubEnv("AWS_SESSION_TOKEN", "renewed");
  expect(credentials().sessionToken).toBe("renewed");
});

it("opens a new socket after a long rest, since a counter sent down a dead one can't be sent again", async () => {
  const ports = [];
  const server = await serve(0, async ({ socket }) => {
    ports.push(socket.remotePort);
    return FOUND;
  });
  onTestFinished(server.close);
  const table = new Table("keys", TRANSPORTS.http(server.url));
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  for (const restMs of [0, 29_000, 29_000, 31_000]) {
    vi.setSystemTime(Date.now() + restMs);
    await table.get(KEY);
  }
  expect(ports.map((port) => port === ports[0])).toEqual([true, true, true, false]);
});

describe.each(Object.keys(TRANSPORTS))("the %s transport", (name) => {
  const send = TRANSPORTS[name](endpoint.url);
  const table = new Table("keys", send);

  it.each([
    ["throttling", dynamoFailure(400, "ProvisionedThroughputExceededException")],
    ["a 500", dynamoFailure(500, "InternalServerError")],
    ["a 503 that isn't JSON", { status: 503, headers: {}, body: "<html>" }],
    ["a reply cut short", { ...FOUND, body: FOUND.body.slice(0, 20) }],
    [
      "a signature that a freeze made stale",
      dynamoFailure(400, "InvalidSignatureException", { message: "Signature expired" }),
    ],
    ["a reset", () => Promise.reject(new Error("reset"))],
    ["a stall", never],
  ])("reads again after %s", async (_what, fault) => {
    answerWith(fault, FOUND);
    expect(await table.get(KEY)).toMatchObject({ pk: "é" });
    expect(endpoint.calls).toHaveLength(2);
  });

  it("gives up at once when it is denied, and after a few tries when the table is broken", async () => {
    answerWith(dynamoFailure(400, "AccessDeniedException"));
    await expect(table.get(KEY)).rejects.toMatchObject({
      message: "GetItem failed after 1 tries.",
      cause: { name: "AccessDeniedException" },
    });
    answerWith(dynamoFailure(500, "InternalServerError"));
    await expect(table.get(KEY)).rejects.toThrow("GetItem failed after 5 tries.");
  });

  it.each([never, dynamoFailure(400, "ThrottlingException")])("ends at its deadline", async (answer) => {
    answerWith(answer);
    const policy = { attemptMs: 100, totalMs: 250, repeatUnknown: true };
    await expect(
      withRetries("GetItem", policy, (ms) => send("GetItem", { TableName: "keys", Key: {} }, ms)),
    ).rejects.toThrow(/failed after/);
  });

  it("keeps its socket, and gets over one that was dropped while idle", async () => {
    const requestsOn = new Map();
    const server = createServer((request, response) => {
      requestsOn.set(request.socket, (requestsOn.get(request.socket) ?? 0) + 1);
      // As after a freeze: the client learns that the socket is dead only by using it.
      if (requestsOn.get(request.socket) === 3) request.socket.resetAndDestroy();
      else response.end(FOUND.body);
    });
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => server.close().closeAllConnections());
    const thawing = new Table("keys", TRANSPORTS[name](`http://127.0.0.1:${server.address().port}`));
    for (let i = 0; i < 3; i++) expect(await thawing.get(KEY)).toMatchObject({ pk: "é" });
    expect([...requestsOn.values()]).toEqual([3, 1]);
  });
});
