import { exitCodeAfter, holdSignals } from "../service/clean-up-temporary-key.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { EXIT } from "../terminal/exit-codes.ts";
import { type OutputFlags, print, printOutcome } from "../terminal/output.ts";
import { ApiExamination } from "./api-steps.ts";
import { type HistoryFlags, historyStep, historyTimeoutOf } from "./history-step.ts";
import { ServiceExamination } from "./service-steps.ts";
import { LOGS, NotApplicable, type Step, whatToCheck } from "./step.ts";
import { type ApiFlags, targetOf } from "./target.ts";
import { TrialKeys } from "./trial-keys.ts";
import { findOpenTrusts } from "./trusts.ts";
import { upkeepSteps } from "./upkeep-steps.ts";

interface Finding {
  step: string;
  status: "ok" | "failed" | "skipped";
  message?: string;
  check?: string;
}

async function attempt(step: Step): Promise<Finding> {
  try {
    return { step: step.name, status: "ok", message: await step.run() };
  } catch (error) {
    if (error instanceof NotApplicable) return { step: step.name, status: "skipped", message: error.message };
    const check = whatToCheck(step, error);
    // An error's own advice is also the end of its message, and is said only once.
    return { step: step.name, status: "failed", message: describeFailure(error).replace(` ${check}`, ""), check };
  }
}

async function cleanUp(trial: TrialKeys): Promise<Finding | undefined> {
  const step = "clean up";
  try {
    return (await trial.cleanUp()) > 0 ? { step, status: "ok", message: "the key is deleted" } : undefined;
  } catch (error) {
    const check = `A key may be left. It expires within minutes, and nobody has its token. To find it: keyward keys list --group ${trial.group}`;
    return { step, status: "failed", message: describeFailure(error), check };
  }
}

async function checkTrusts({ client }: TrialKeys): Promise<Finding[]> {
  const failed = { step: "trusts", status: "failed" } as const;
  try {
    return (await findOpenTrusts(client)).map((found) => ({ ...failed, ...found }));
  } catch (error) {
    return [{ ...failed, message: describeFailure(error), check: whatToCheck({ check: LOGS }, error) }];
  }
}

export async function doctor(flags: OutputFlags & ApiFlags & HistoryFlags): Promise<void> {
  const target = targetOf(flags);
  const historyMs = historyTimeoutOf(flags);
  const findings: Finding[] = [];
  const report = (finding: Finding): void => {
    findings.push(finding);
    if (flags.json) return;
    print(`${finding.status.padEnd(9)}${finding.step.padEnd(10)}${finding.message ?? ""}`.trimEnd());
    if (finding.check) print(`${"".padEnd(9)}${"check".padEnd(10)}${finding.check}`);
  };

  let signal: NodeJS.Signals | undefined;
  const releaseSignals = holdSignals((received) => {
    signal ??= received;
  });
  const trial = new TrialKeys();
  const [service, api] = [new ServiceExamination(trial), target && new ApiExamination(trial, target)];
  let isStopped = false;
  for (const step of [...service.steps, ...(api?.steps ?? [])]) {
    const finding: Finding = isStopped || signal ? { step: step.name, status: "skipped" } : await attempt(step);
    isStopped ||= finding.status === "failed" && !step.standsAlone;
    report(finding);
  }
  const cleaning = await cleanUp(trial);
  if (cleaning) report(cleaning);
  // What follows only reads, and can take a while. It leaves nothing to clean up, so Ctrl-C may cut it short.
  releaseSignals();
  if (trial.principal && !signal) {
    for (const step of upkeepSteps(trial.client)) report(await attempt(step));
    for (const finding of await checkTrusts(trial)) report(finding);
    const awaited = { keyId: (api ?? service).passedKeyId, through: api ? "api" : "service" } as const;
    if (historyMs !== undefined) report(await attempt(historyStep(trial.client, awaited, historyMs)));
  }

  const ok = !signal && findings.every(({ status }) => status !== "failed");
  const success = target ? "The service works, and the route is protected." : "The service works.";
  printOutcome({ ok, steps: findings }, ok ? success : "Not every step passed.", flags);
  if (!ok) process.exitCode = signal ? exitCodeAfter(signal) : EXIT.no;
}
