/** One JSON line for each request, which is also a CloudWatch embedded metric. */
import { SHARING_DELAY } from "../rules/sharing-delay.ts";

export const METRICS = {
  namespace: "Keyward",
  /** By `table` and `outcome`. */
  requests: "Requests",
  /** By `table`. Lambda's own `Errors` can't serve: it counts every 401 on a REST API. */
  faults: "Faults",
  /** By `log_group`. The lines that the usage function was handed and could not count. */
  droppedLines: "DroppedUsageLines",
} as const;

export interface LogEntry {
  function: "api" | "authorizer" | "requireKey" | "upkeep" | "usage";
  table: string;
  request_id: string;
  /** `valid` or `ok`, or an error code. */
  outcome: string;
  /** The true cause of a refusal or fault, which the caller may not be told. */
  reason?: string | undefined;
  route?: string | undefined;
  key_id?: string | undefined;
  account_id?: string | undefined;
  actor?: string | undefined;
  source_ip?: string | undefined;
}

const REQUESTS = {
  Namespace: METRICS.namespace,
  Dimensions: [["table", "outcome"]],
  Metrics: [{ Name: METRICS.requests, Unit: "Count" }],
};
const FAULTS = { ...REQUESTS, Dimensions: [["table"]], Metrics: [{ Name: METRICS.faults, Unit: "Count" }] };

/** The parts of a line that never change are made into JSON once. */
function fixedParts(
  level: string,
  metrics: { Metrics: { Name: string }[] }[],
): Record<"level" | "counts" | "metrics", string> {
  const counts = metrics.flatMap(({ Metrics }) => Metrics.map(({ Name }) => `"${Name}":1`));
  return { level, counts: counts.join(), metrics: JSON.stringify(metrics) };
}

const USUAL_LINE = fixedParts("INFO", [REQUESTS]);
const FAULT_LINE = fixedParts("ERROR", [REQUESTS, FAULTS]);

/** Written to stdout directly: Lambda wraps what `console` prints, and CloudWatch then finds no metric in it. */
export function logRequest(entry: LogEntry): void {
  const fields = JSON.stringify(entry).slice(1, -1);
  const { level, counts, metrics } = entry.outcome === "unavailable" ? FAULT_LINE : USUAL_LINE;
  process.stdout.write(
    `{"level":"${level}",${fields},${counts},"_aws":{"Timestamp":${Date.now()},"CloudWatchMetrics":${metrics}}}\n`,
  );
}

export function describeFault(fault: unknown): string {
  if (!(fault instanceof Error)) return "unknown fault";
  const cause = fault.cause instanceof Error ? ` (${describeFault(fault.cause)})` : "";
  // AWS words a denial this way when it is the table's own policy that doesn't let another AWS account in.
  const advice = fault.message.includes("no resource-based policy allows") ? `. ${SHARING_DELAY}` : "";
  return `${fault.name}: ${fault.message}${advice}${cause}`;
}
