/** `doctor --history`: waits until one of this run's own checks has come by way of the log into usage history. */
import { setTimeout as sleep } from "node:timers/promises";
import { DURATION_RULE, parseDuration } from "../../functions/rules/time.ts";
import { type Keyward, KeywardError, type KeywardErrorCode } from "../../provider/client/index.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { withProgress } from "../terminal/progress.ts";
import { LOGS, NotApplicable, type Step, WrongAnswer } from "./step.ts";

/** AWS allows 10 minutes for a function's log to arrive, and 3 more for a subscription to deliver it. */
const DEFAULT_TIMEOUT = "15m";
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;

/** The errors after which it asks again. Doctor has deleted its key, so the service doesn't know it until its use arrives. The others are passing faults. */
const NOT_YET: KeywardErrorCode[] = ["key_not_found", "rate_limited", "unavailable", "unreachable"];

const USAGE_LOG =
  'If the subscription is there, read the usage function\'s log for the outcomes "unavailable" and "dropped". ' +
  "A log can take 10 minutes to arrive.";
const CAUSE = {
  service: `The API function's log group may have lost its subscription, or that may not invoke the usage function. \`pulumi up --refresh\` puts both back. ${USAGE_LOG}`,
  api:
    "The authorizer may have usageHistory: false, be of release 0.1, or have been deployed before the service kept history. " +
    "For requireKey, requireKeyAccess needs its usageHistory option. Or the function's log group has lost its " +
    `subscription, which \`pulumi up --refresh\` in the API's stack puts back. ${USAGE_LOG}`,
};

export interface HistoryFlags {
  history?: boolean;
  historyTimeout?: string;
}

/** How long to wait, or undefined without `--history`. */
export function historyTimeoutOf({ history, historyTimeout }: HistoryFlags): number | undefined {
  if (!history) {
    if (historyTimeout === undefined) return undefined;
    throw new UsageError("--history-timeout limits the wait of --history, which is missing.");
  }
  const ms = parseDuration(historyTimeout ?? DEFAULT_TIMEOUT);
  if (ms === undefined) throw new UsageError(`--history-timeout ${DURATION_RULE}.`);
  return ms;
}

export interface AwaitedCheck {
  /** A key that passed a check in this run, and only in this place. Undefined if the run didn't get that far. */
  keyId: string | undefined;
  through: keyof typeof CAUSE;
}

async function assertKept(client: Keyward): Promise<void> {
  const kept: boolean | undefined = (await client.settings()).usage_history;
  if (kept) return;
  const [message, check] =
    kept === undefined
      ? ["A service of release 0.1 keeps no usage history.", "Upgrade the service"]
      : ["The service has usage history switched off.", "Take usageHistory: false out of its settings"];
  throw new WrongAnswer(message, `${check}, or leave out --history.`);
}

/** True once the check shows, false while it doesn't, and the error if the service couldn't say. */
async function lookFor(client: Keyward, key_id: string): Promise<boolean | KeywardError> {
  try {
    return (await client.usage.steps({ key_id })).some(({ valid }) => valid > 0);
  } catch (error) {
    if (!(error instanceof KeywardError && NOT_YET.includes(error.code))) throw error;
    return error.code === "key_not_found" ? false : error;
  }
}

function clockText(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

async function awaitCheck(client: Keyward, { keyId, through }: AwaitedCheck, timeoutMs: number): Promise<string> {
  if (keyId === undefined) throw new NotApplicable("no check passed, so there is none to wait for");
  await assertKept(client);
  const subject = `check of key ${keyId}${through === "api" ? " through your API" : ""}`;
  const start = performance.now();
  const waited = (): number => performance.now() - start;
  return withProgress(
    () => `Waiting for the check to show in usage history: ${clockText(waited())} of at most ${clockText(timeoutMs)}.`,
    async () => {
      for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
        const found = await lookFor(client, keyId);
        if (found === true) return `the ${subject} is in usage history`;
        if (waited() >= timeoutMs) {
          const late = `The ${subject} is not in usage history after ${Math.round(timeoutMs / 1000)} s.`;
          throw found || new WrongAnswer(late, CAUSE[through]);
        }
        await sleep(Math.min(pause, timeoutMs - waited()));
      }
    },
  );
}

export function historyStep(client: Keyward, awaited: AwaitedCheck, timeoutMs: number): Step {
  return { name: "history", run: () => awaitCheck(client, awaited, timeoutMs), check: LOGS };
}
