import { Examination, type Step, whatToCheck } from "./doctor-steps.ts";
import { EXIT } from "./exit.ts";
import { describeFailure } from "./failure.ts";
import { type OutputFlags, print, printOutcome } from "./output.ts";
import { exitCodeAfter, holdSignals } from "./short-lived.ts";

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
    return { step: step.name, status: "failed", message: describeFailure(error), check: whatToCheck(step, error) };
  }
}

async function cleanUp(examination: Examination): Promise<Finding | undefined> {
  const step = "clean up";
  try {
    return (await examination.cleanUp()) > 0 ? { step, status: "ok", message: "the key is deleted" } : undefined;
  } catch (error) {
    const check = `A key may be left. It grants nothing and expires within minutes. To find it: keyward keys list --group ${examination.group}`;
    return { step, status: "failed", message: describeFailure(error), check };
  }
}

export async function doctor(flags: OutputFlags): Promise<void> {
  const findings: Finding[] = [];
  const isWell = (): boolean => findings.every(({ status }) => status === "ok");
  const report = (finding: Finding): void => {
    findings.push(finding);
    if (flags.json) return;
    print(`${finding.status.padEnd(9)}${finding.step.padEnd(10)}${finding.message ?? ""}`.trimEnd());
    if (finding.check) print(`${"".padEnd(9)}${"check".padEnd(10)}${finding.check}`);
  };

  let signal: NodeJS.Signals | undefined;
  holdSignals((received) => {
    signal ??= received;
  });
  const examination = new Examination();
  for (const step of examination.steps) {
    report(isWell() && !signal ? await attempt(step) : { step: step.name, status: "skipped" });
  }
  const cleaning = await cleanUp(examination);
  if (cleaning) report(cleaning);

  const ok = isWell();
  printOutcome({ ok, steps: findings }, ok ? "The service works." : "Not every step passed.", flags);
  if (!ok) process.exitCode = signal ? exitCodeAfter(signal) : EXIT.no;
}
