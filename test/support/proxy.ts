import { Agent, request as httpRequest } from "node:http";
import { readAll, serve } from "../../infra/local/http.ts";

const UNLIMITED = Number.POSITIVE_INFINITY;
export const passOn = (_call, forward) => forward();

/**
 * A loopback proxy for watching calls and injecting faults. `proxy.intercept(call, forward)` returns the answer; it may
 * call `forward` or not, and throwing resets the connection. Calls to DynamoDB come with `operation`, `input` and, from
 * the local server, the function that they are `from`.
 */
export async function startProxy(target) {
  const proxy = { calls: [], intercept: passOn };
  const agent = new Agent({ keepAlive: true });

  async function forward({ method, path, headers, body }) {
    const response = await new Promise((resolve, reject) => {
      const options = { method, agent, headers: { ...headers, "content-length": body.length } };
      httpRequest(target.replace(/\/$/, "") + path, options, resolve)
        .on("error", reject)
        .end(body);
    });
    const type = response.headers["content-type"] ?? "text/plain";
    return {
      status: response.statusCode,
      headers: { "content-type": type },
      body: String(await readAll(response, UNLIMITED)),
    };
  }

  const server = await serve(0, async (request) => {
    const body = await readAll(request, UNLIMITED);
    const { host: _host, connection: _connection, "transfer-encoding": _encoding, ...headers } = request.headers;
    const operation = headers["x-amz-target"]?.split(".")[1];
    const dynamo = operation && { operation, input: JSON.parse(body), from: headers["x-amz-security-token"] };
    const call = { method: request.method, path: request.url, headers, body, ...dynamo };
    proxy.calls.push(call);
    return proxy.intercept(call, () => forward(call));
  });
  return Object.assign(proxy, {
    url: server.url,
    /** The calls that arrive while `work` runs, but for those that belong to no request. */
    async during(work) {
      const from = proxy.calls.length;
      await work();
      return proxy.calls.slice(from).filter((call) => !isInBackground(call));
    },
    /** Holds back the next call that `matches`. `reached` says when it has come, and `release` lets it go on. */
    hold(matches) {
      const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
      proxy.intercept = async (call, forward) => {
        if (!matches(call)) return forward();
        proxy.intercept = passOn;
        reached.resolve(call);
        await released.promise;
        return forward();
      };
      return { reached: reached.promise, release: released.resolve };
    },
    async close() {
      await server.close();
      agent.destroy();
    },
  });
}

export function dynamoFailure(status, type, more = {}) {
  const body = JSON.stringify({ __type: `com.amazonaws.dynamodb.v20120810#${type}`, message: type, ...more });
  return { status, headers: { "content-type": "application/x-amz-json-1.0" }, body };
}

/** What DynamoDB answers a write that collides with a transaction. */
export function conflictFor({ operation, input }) {
  if (operation !== "TransactWriteItems") return dynamoFailure(400, "TransactionConflictException");
  const CancellationReasons = input.TransactItems.map((_, i) => ({ Code: i === 0 ? "TransactionConflict" : "None" }));
  return dynamoFailure(400, "TransactionCanceledException", { CancellationReasons });
}

export const isWrite = ({ operation }) => !["GetItem", "BatchGetItem", "Query", "Scan"].includes(operation);

/** Matches the transaction that carries an audit event of this action. */
export const commitOf = (action) => (call) => isWrite(call) && String(call.body).includes(action);

/** The write that follows a transaction, and takes its note off an item. */
export const isNoteRemoval = ({ operation, body }) => operation === "UpdateItem" && /REMOVE #pending_/.test(body);

export const isInBackground = ({ from }) => from === "upkeep" || from === "usage";
