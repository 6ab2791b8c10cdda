/** Stands in for the upkeep function's schedule on AWS. */
import { randomUUID } from "node:crypto";
import { UPKEEP_MINUTES } from "../blueprint.ts";
import { StartError } from "./config.ts";
import type { Lambda } from "./lambda.ts";

const IDLE_MS = 1000;
const SLOW_MS = 3000;

export interface Upkeep {
  /** Runs upkeep until the deployment's migration has ended. `onSlow` is called if that takes long enough to notice. */
  migrate(onSlow?: () => void): Promise<void>;
  prepareRollback(): Promise<void>;
  /** Does the upkeep tasks as soon as the server is idle, so that nobody waits minutes to see them done. */
  soon(): void;
  /** Call for each request. */
  notIdle(): void;
  close(): void;
}

interface Result {
  outcome?: string;
  isMigrated?: boolean;
}

/** `deployment` names the time for which only this release has had the table. */
export function scheduleUpkeep(upkeep: Lambda, deployment: string): Upkeep {
  let isClosed = false;
  let next: NodeJS.Timeout | undefined;
  let running = Promise.resolve<Result>({});

  async function runToEnd(event: object): Promise<Result> {
    let result: Result = { outcome: "unfinished" };
    while (result.outcome === "unfinished" && !isClosed) {
      const invocation = await upkeep.invoke(event);
      result = "result" in invocation ? (invocation.result as Result) : {};
    }
    return result;
  }

  const run = (event: object): void => {
    clearTimeout(next);
    next = undefined;
    running = running.then(() => runToEnd(event));
  };
  const schedule = setInterval(() => run({ deployment }), UPKEEP_MINUTES * 60_000).unref();

  return {
    async migrate(onSlow = () => {}): Promise<void> {
      const slow = setTimeout(onSlow, SLOW_MS);
      running = runToEnd({ deployment }).finally(() => clearTimeout(slow));
      if (!(await running).isMigrated) throw new StartError("The table could not be migrated. The log above says why.");
    },
    async prepareRollback(): Promise<void> {
      running = running.then(() => runToEnd({ rollback: randomUUID() }));
      if ((await running).outcome !== "done")
        throw new StartError("The rollback could not be prepared. The log above says why.");
    },
    soon(): void {
      next ??= setTimeout(() => run({}), IDLE_MS).unref();
    },
    notIdle(): void {
      next?.refresh();
    },
    close(): void {
      isClosed = true;
      clearInterval(schedule);
      clearTimeout(next);
    },
  };
}
