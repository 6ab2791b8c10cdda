/** The function that a CloudWatch Logs subscription hands a checking function's lines to. It keeps usage history. */
import { gunzipSync } from "node:zlib";
import type { CloudWatchLogsDecodedData, CloudWatchLogsEvent, Context } from "aws-lambda";
import { forEachAtOnce, groupsOf } from "../runtime/batches.ts";
import { requiredVariable, VARIABLE } from "../runtime/configuration.ts";
import { DEADLINE_MS, withDeadline } from "../runtime/deadline.ts";
import { describeFault, logRequest } from "../runtime/log.ts";
import { claimsUse, type Use, usageSecret, useIn } from "../runtime/usage-line.ts";
import { recordLastUseAndRefusals } from "../store/history/last-uses-and-refusals.ts";
import { addUses } from "../store/history/writes.ts";
import { openTable } from "../store/table/open-in-lambda.ts";
import type { Table } from "../store/table/table.ts";
import { logDroppedLines } from "./dropped-lines.ts";

const JOBS_AT_ONCE = 16;

const wholeTable = openTable(requiredVariable(VARIABLE.table));
const secret = usageSecret();

interface Delivery {
  logGroup: string;
  uses: Use[];
  /** The lines that claim to be usage, and have no signature that matches. */
  dropped: string[];
}

/** CloudWatch's own probe holds no signed line, so it is passed over like any other text. */
function readDelivery(event: CloudWatchLogsEvent): Delivery {
  const { logGroup, logEvents = [] }: CloudWatchLogsDecodedData = JSON.parse(
    gunzipSync(Buffer.from(event.awslogs.data, "base64")).toString(),
  );
  const delivery: Delivery = { logGroup, uses: [], dropped: [] };
  for (const line of logEvents.flatMap(({ message }) => String(message).split("\n")).filter(claimsUse)) {
    const use = secret && useIn(line, secret);
    if (use) delivery.uses.push(use);
    else delivery.dropped.push(line);
  }
  return delivery;
}

/** Whatever fails for one key, the rest is still written. */
async function keep(table: Table, uses: Use[]): Promise<void> {
  const perKey = groupsOf(uses, ({ key_id }) => key_id).map(
    (ofOneKey) => () => recordLastUseAndRefusals(table, ofOneKey),
  );
  await forEachAtOnce([() => addUses(table, uses), ...perKey], JOBS_AT_ONCE, (job) => job());
}

/** A failure is thrown, so that Lambda delivers the same lines again. */
export async function handler(event: CloudWatchLogsEvent, context: Context): Promise<void> {
  const entry = { function: "usage", table: wholeTable.name, request_id: context.awsRequestId } as const;
  try {
    const { logGroup, uses, dropped } = readDelivery(event);
    if (dropped.length > 0) logDroppedLines(entry, logGroup, dropped);
    await withDeadline(DEADLINE_MS.usage, (timeLeft) => keep(wholeTable.within(timeLeft), uses));
  } catch (fault) {
    logRequest({ ...entry, outcome: "unavailable", reason: describeFault(fault) });
    throw new Error("Usage could not be recorded.");
  }
}
