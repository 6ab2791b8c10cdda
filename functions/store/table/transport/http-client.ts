/**
 * POSTs to one host, over sockets that are kept open, with one request at a time on each. `node:http` takes more CPU
 * for a request than all the rest of a check, and undici nearly as much: docs/contributing/benchmarks.md has figures.
 */
import { connect, isIP, type OnReadOpts, type Socket } from "node:net";
import { isRecent } from "../../../rules/time.ts";
import { type Reply, readReply } from "./http-parser.ts";

/**
 * A socket that has been idle for longer is not reused. Lambda drops a frozen instance's connections, and a counter's
 * write that fails on a dead socket can't safely be retried.
 */
const MOST_IDLE_MS = 30_000;
const MOST_IDLE_SOCKETS = 50;

/** Every socket reads into this, and what it read is copied out at once. */
const READ_BUFFER = Buffer.allocUnsafe(65_536);

/** `headers` are whole lines, each with its line end. They must include the host and the body's length. */
export type Post = (headers: string, body: string, timeoutMs: number) => Promise<Reply>;

function openSocket({ protocol, hostname, port }: URL, onread: OnReadOpts): Socket {
  const host = hostname.replace(/^\[|\]$/g, "");
  if (protocol !== "https:") return connect({ host, port: Number(port || 80), onread });
  const options = { host, port: Number(port || 443), onread, ...(!isIP(host) && { servername: host }) };
  // Loaded only when it is needed. It checks the certificate and its name, as `node:https` would.
  return process.getBuiltinModule("node:tls").connect(options);
}

class Connection {
  /** By the wall clock, since no timer runs during a freeze. */
  idleSince = 0;
  readonly #socket: Socket;
  #waiting: { timer: NodeJS.Timeout; finish: (outcome: Reply | Error) => void } | undefined;
  /** The answer so far, and how long it is known to be at least. */
  #received = "";
  #expected = 0;

  constructor(url: URL) {
    const callback = (length: number): boolean => {
      this.#receive(READ_BUFFER.toString("latin1", 0, length));
      return true;
    };
    const hungUp = (): void => this.close(new Error("The connection was closed before the answer came."));
    // The request's timer keeps the process alive while an answer is awaited, and an idle socket must not.
    this.#socket = openSocket(url, { buffer: READ_BUFFER, callback }).setNoDelay().unref();
    this.#socket
      .on("error", (error) => this.close(error))
      .on("end", hungUp)
      .on("close", hungUp);
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed;
  }

  /** `finish` is called exactly once. */
  send(request: string, timeoutMs: number, finish: (outcome: Reply | Error) => void): void {
    const timer = setTimeout(() => this.close(new Error(`No answer within ${timeoutMs} ms.`)), timeoutMs);
    this.#waiting = { timer, finish };
    this.#socket.write(request);
  }

  close(cause?: Error): void {
    this.#socket.destroy();
    if (cause) this.#finish(cause);
  }

  #finish(outcome: Reply | Error): void {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    clearTimeout(waiting?.timer);
    waiting?.finish(outcome);
  }

  #receive(chunk: string): void {
    // Nothing was asked, so whatever this is must never be read as an answer.
    if (!this.#waiting) return void this.close();
    this.#received += chunk;
    if (this.#received.length < this.#expected) return;
    try {
      const parsed = readReply(this.#received);
      this.#expected = typeof parsed === "number" ? parsed : 0;
      if (typeof parsed === "number") return;
      this.#received = "";
      this.#finish(parsed);
    } catch (error) {
      this.close(error as Error);
    }
  }
}

export function poster(url: URL): Post {
  /** The one that was used last is at the end. */
  const idle: Connection[] = [];

  function take(): Connection {
    for (let one = idle.pop(); one; one = idle.pop()) {
      if (one.isOpen && isRecent(one.idleSince, MOST_IDLE_MS, Date.now())) return one;
      one.close();
    }
    return new Connection(url);
  }

  function keep(connection: Connection): void {
    connection.idleSince = Date.now();
    if (idle.push(connection) > MOST_IDLE_SOCKETS) idle.shift()?.close();
  }

  return (headers, body, timeoutMs) =>
    new Promise((resolve, reject) => {
      const connection = take();
      connection.send(`POST ${url.pathname} HTTP/1.1\r\n${headers}\r\n${body}`, timeoutMs, (outcome) => {
        if (outcome instanceof Error) return reject(outcome);
        if (outcome.isReusable) keep(connection);
        else connection.close();
        resolve(outcome);
      });
    });
}
