/** Runs a built bundle in a worker thread, with only its own environment, as Lambda runs it in a sandbox. */
import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { bundlePath, type FunctionName } from "../blueprint.ts";

export type Invocation = { result: unknown } | { errorMessage: string };

/** How far back the functions' clocks are set. It is undefined in the present. */
export interface Clock {
  behindMs?: number | undefined;
}

export interface Lambda {
  invoke(event: object): Promise<Invocation>;
  close(): Promise<void>;
}

/**
 * Events and results cross as JSON text, as they do on Lambda. What the function prints takes the same way as its
 * results, so a request's line is always there before its reply.
 */
const RUNTIME = `
const { parentPort, workerData } = require("node:worker_threads");
process.stdout.write = (text) => (parentPort.postMessage({ printed: String(text) }), true);
const realNow = Date.now;
let behindMs = 0;
Date.now = () => realNow() - behindMs;
const loading = import(workerData);
parentPort.on("message", async ({ id, event, clock }) => {
  behindMs = clock.behindMs ?? 0;
  try {
    const context = { awsRequestId: id, getRemainingTimeInMillis: () => 30000 };
    const result = await (await loading).handler(JSON.parse(event), context);
    parentPort.postMessage({ id, result: JSON.stringify(result ?? null) });
  } catch (error) {
    parentPort.postMessage({ id, errorMessage: String(error?.message) });
  }
});`;

const MOST_RESULT_BYTES = 6 * 1024 * 1024;

function invocationOf(result: string): Invocation {
  return Buffer.byteLength(result) > MOST_RESULT_BYTES
    ? { errorMessage: "The result is over Lambda's 6 MB." }
    : { result: JSON.parse(result) };
}

/** The worker starts with the first invocation, and again after a crash. */
export function startLambda(
  name: FunctionName,
  env: Record<string, string>,
  log: (line: string) => void,
  clock: Clock = {},
): Lambda {
  const waiting = new Map<string, (invocation: Invocation) => void>();
  let worker: Worker | undefined;

  function finish(id: string, invocation: Invocation): void {
    waiting.get(id)?.(invocation);
    waiting.delete(id);
  }

  function start(): Worker {
    const workerData = pathToFileURL(bundlePath(name)).href;
    const started = new Worker(RUNTIME, { eval: true, workerData, env, execArgv: [], stdout: true, stderr: true });
    for (const input of [started.stdout, started.stderr]) createInterface({ input }).on("line", log);
    started.on("message", ({ id, result, errorMessage, printed }) => {
      if (printed === undefined) finish(id, result ? invocationOf(result) : { errorMessage });
      else for (const line of printed.trimEnd().split("\n")) log(line);
    });
    started.on("error", (error: Error) => log(`The ${name} function crashed: ${error.message}`));
    started.on("exit", () => {
      worker = undefined;
      for (const id of waiting.keys()) finish(id, { errorMessage: "The runtime exited." });
    });
    return started;
  }

  return {
    invoke: (event) =>
      new Promise((resolve) => {
        const id = randomUUID();
        waiting.set(id, resolve);
        worker ??= start();
        worker.postMessage({ id, event: JSON.stringify(event), clock });
      }),
    async close(): Promise<void> {
      await worker?.terminate();
    },
  };
}
