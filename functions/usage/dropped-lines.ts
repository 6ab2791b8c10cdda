/** Makes visible the lines that claim to be usage and can't be counted. Otherwise their keys would just look idle. */
import { type LogEntry, METRICS } from "../runtime/log.ts";

const METRIC = {
  Namespace: METRICS.namespace,
  Dimensions: [["log_group"]],
  Metrics: [{ Name: METRICS.droppedLines, Unit: "Count" }],
};

/** CloudWatch puts asterisks in place of what it masks. */
const MASK = "***";

const REASON = {
  masked:
    "Lines have masked text, so their signatures don't match. Upgrade the function that logs them if it is of release " +
    "0.2, or narrow the CloudWatch data protection policy that covers this log group.",
  other:
    "Lines have signatures that don't match. Either the function that logs them has another KEYWARD_USAGE_SECRET than " +
    "this one, or they are forged, as they can be where a backend logs what its callers send.",
};

/** Logs one line, which is also an embedded metric. It quotes nothing of the dropped lines, since anyone may have written them. */
export function logDroppedLines(
  entry: Pick<LogEntry, "function" | "table" | "request_id">,
  logGroup: string,
  lines: string[],
): void {
  const line = {
    level: "WARN",
    ...entry,
    outcome: "dropped",
    reason: lines.some((one) => one.includes(MASK)) ? REASON.masked : REASON.other,
    log_group: logGroup,
    [METRICS.droppedLines]: lines.length,
    _aws: { Timestamp: Date.now(), CloudWatchMetrics: [METRIC] },
  };
  process.stdout.write(`${JSON.stringify(line)}\n`);
}
