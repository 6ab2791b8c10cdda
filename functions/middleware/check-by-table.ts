/** Checks a key in the table itself, as an authorizer does. */

import { type CheckedRequest, fromContext, isOverLimit, toContext } from "../check/authorizer-context.ts";
import { Checker, logFieldsOf, type Verdict } from "../check/checker.ts";
import { invalidCredentials, Refusal } from "../rules/errors.ts";
import { DEFAULT_KEY_FORMAT, type KeyFormat } from "../rules/keys/token.ts";
import { DEADLINE_MS, withDeadline } from "../runtime/deadline.ts";
import { partsOfTable } from "../store/table/schema.ts";
import type { Table } from "../store/table/table.ts";
import type { KeyChecker } from "./gate.ts";

function checkedRequestOf(verdict: Verdict): CheckedRequest | Refusal {
  if (verdict.code === "invalid_credentials") return invalidCredentials(verdict.reason);
  if (verdict.code !== "valid" && !isOverLimit(verdict.code)) return new Refusal(verdict.code, verdict.message);
  // The round trip through the context's strings makes a deep copy, so a handler that changes its key can't affect the
  // next request.
  return fromContext(toContext(verdict)) as CheckedRequest;
}

/**
 * A key checker that reads the table. `open` isn't called until the first check, so a function behind an authorizer
 * needs no access to the table.
 */
export function checkerByTable(
  nameOrArn: string,
  open: () => Table,
  keyFormat: Partial<KeyFormat> | undefined,
): KeyChecker {
  let opened: { table: Table; checker: Checker } | undefined;
  return {
    place: nameOrArn,
    table: partsOfTable(nameOrArn).name,
    async check(presented, question, requestLog): Promise<CheckedRequest | Refusal> {
      opened ??= { table: open(), checker: new Checker({ ...DEFAULT_KEY_FORMAT, ...keyFormat }) };
      const { checker, table } = opened;
      const verdict = await withDeadline(DEADLINE_MS.authorizer, (timeLeft) =>
        checker.check(table.within(timeLeft), presented, question),
      );
      requestLog.log({ ...logFieldsOf(verdict), ...checker.countForHistory(verdict, question) });
      return checkedRequestOf(verdict);
    },
  };
}
