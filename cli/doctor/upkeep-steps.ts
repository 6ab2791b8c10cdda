/** Whether upkeep runs and the migration ends. No request shows either, so the service is asked. */
import { OVERDUE_MINUTES, UPKEEP_MINUTES } from "../../functions/rules/upkeep-health.ts";
import { hasCode } from "../../provider/client/errors.ts";
import type { Keyward, UpkeepStatus } from "../../provider/client/index.ts";
import { needsUpgrade } from "../service/older-release.ts";
import { timeText } from "../terminal/format-values.ts";
import { LOGS, NotApplicable, type Step, WrongAnswer } from "./step.ts";

const UPKEEP_LOG = "the log group /aws/lambda/NAME-upkeep-*";
const NOT_RUNNING =
  `If ${UPKEEP_LOG} has no recent lines, the schedule doesn't fire: the EventBridge rule NAME-upkeep-* is disabled, has ` +
  "lost its target, or may not invoke the function. `pulumi up --refresh` puts that back. If it has, they say why the " +
  "function fails, such as a role that may not write to the table.";
const JOB_FAILED =
  `In ${UPKEEP_LOG}, the lines with the outcome "unavailable" give the reason, and their route is the job. Its role needs ` +
  `the table, and the table's KMS key if it has one. It tries again every ${UPKEEP_MINUTES} minutes.`;

async function statusOf(client: Keyward): Promise<UpkeepStatus> {
  try {
    return await client.upkeep();
  } catch (error) {
    if (needsUpgrade(error)) throw new NotApplicable("a service of release 0.1 or 0.2 doesn't report this");
    if (hasCode(error, "forbidden")) throw new NotApplicable("only a viewer or admin of the account root may see this");
    throw error;
  }
}

function judgeUpkeep({ state, last_run_at, deployed_at, failed_jobs }: UpkeepStatus): string {
  const lastRan = `last ran at ${timeText(last_run_at)}`;
  const deployed = deployed_at ? `deployed at ${timeText(deployed_at)}` : "deployed";
  switch (state) {
    case "on_demand":
      return "the local server runs it whenever it is needed";
    case "waiting":
      return `it was ${deployed} and ${last_run_at ? lastRan : "has no run on record"}. Its next run is due within ${UPKEEP_MINUTES} minutes of the deploy`;
    case "overdue": {
      const history = last_run_at ? `It ${lastRan}` : `It was ${deployed}, and no run is on record`;
      const rule = `Upkeep should run every ${UPKEEP_MINUTES} minutes, and hasn't for over ${OVERDUE_MINUTES}`;
      throw new WrongAnswer(`${rule}. ${history}.`, NOT_RUNNING);
    }
    case "failing":
      throw new WrongAnswer(`Upkeep ${lastRan}, and these jobs failed: ${failed_jobs.join(", ")}.`, JOB_FAILED);
    case "ok":
      return `it ${lastRan}`;
    default:
      throw new NotApplicable(`the service says ${state}, which this release of the command doesn't know`);
  }
}

function judgeMigration({ state, migration }: UpkeepStatus): string {
  if (migration === "done") return "the table is up to date";
  if (state === "overdue") throw new NotApplicable("it hasn't ended, and can't until upkeep runs");
  if (migration === "failing") throw new WrongAnswer("The migration failed in upkeep's last run.", JOB_FAILED);
  const progress = migration === "waiting" ? "it starts with upkeep's next run" : "it is under way";
  return `${progress}. The service works meanwhile, though search may miss keys from release 0.1`;
}

export function upkeepSteps(client: Keyward): Step[] {
  let asked: Promise<UpkeepStatus> | undefined;
  const step = (name: string, judge: (status: UpkeepStatus) => string): Step => ({
    name,
    check: LOGS,
    async run() {
      asked ??= statusOf(client);
      return judge(await asked);
    },
  });
  return [step("upkeep", judgeUpkeep), step("migration", judgeMigration)];
}
