/** Stands in for the CloudWatch Logs subscription that hands checks' log lines to the usage function. */
import { gzipSync } from "node:zlib";
import type { CloudWatchLogsDecodedData, CloudWatchLogsEvent } from "aws-lambda";
import type { Lambda } from "./lambda.ts";

const MOST_LINES = 1000;
const MOST_WAIT_MS = 10_000;
/** Lambda tries an event that failed twice more. */
const TRIES = 3;

export interface Subscription {
  /** Takes any line, and keeps those that the filter on AWS would. */
  offer(line: string): void;
  /** Resolves once every line so far has been delivered. */
  deliver(): Promise<void>;
}

export function logsEvent(lines: string[]): CloudWatchLogsEvent {
  const timestamp = Date.now();
  const delivery: CloudWatchLogsDecodedData = {
    messageType: "DATA_MESSAGE",
    owner: "000000000000",
    logGroup: "/aws/lambda/local",
    logStream: "local",
    subscriptionFilters: ["usage"],
    logEvents: lines.map((line, index) => ({ id: `${timestamp}${index}`, timestamp, message: `${line}\n` })),
  };
  return { awslogs: { data: gzipSync(JSON.stringify(delivery)).toString("base64") } };
}

export function subscribe(usage: () => Lambda): Subscription {
  const waiting: string[] = [];
  let timer: NodeJS.Timeout | undefined;
  let delivering = Promise.resolve();

  async function send(lines: string[]): Promise<void> {
    const event = logsEvent(lines);
    for (let tries = 0; tries < TRIES; tries++) if ("result" in (await usage().invoke(event))) return;
  }

  function deliver(): Promise<void> {
    clearTimeout(timer);
    timer = undefined;
    const lines = waiting.splice(0);
    if (lines.length > 0) delivering = delivering.then(() => send(lines));
    return delivering;
  }

  return {
    deliver,
    offer(line: string): void {
      if (!line.includes('"usage_mac":')) return;
      if (waiting.push(line) >= MOST_LINES) void deliver();
      else timer ??= setTimeout(deliver, MOST_WAIT_MS).unref();
    },
  };
}
