import { onTestFinished, vi } from "vitest";
import { Checker } from "../../functions/check/checker.ts";
import { DEFAULT_KEY_FORMAT } from "../../functions/rules/keys/token.ts";
import { Table } from "../../functions/store/table/table.ts";
import { TRANSPORTS } from "./transports.ts";

/** A checker in this process, where the clock can be moved. Gives a function from a key to its verdict's reason or code. */
export function startInstance(tableUrl, cacheMs, ItsChecker = Checker) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const table = new Table("keyward", TRANSPORTS.http(tableUrl));
  const checker = new ItsChecker(DEFAULT_KEY_FORMAT, cacheMs);
  return async ({ key }, secondsLater = 0) => {
    vi.setSystemTime(Date.now() + secondsLater * 1000);
    const verdict = await checker.check(table, { token: key }, { environment: "live" });
    return verdict.reason ?? verdict.code;
  };
}
