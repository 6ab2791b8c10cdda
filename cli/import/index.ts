import { notFound } from "../../functions/rules/errors.ts";
import { type ImportOptions, Keyward } from "../../provider/client/index.ts";
import { suggestAccount } from "../accounts/nearest.ts";
import { ifGiven, type NewKeyFlags, quotaOf, rateLimitOf, scopeOf } from "../commands/flags-to-fields.ts";
import { clientForRemarks } from "../service/remarks.ts";
import { fail } from "../terminal/describe-failure.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { readPiped, readText, STDIN } from "../terminal/input.ts";
import { note, type OutputFlags } from "../terminal/output.ts";
import { rowOfToken } from "./check-token.ts";
import { documentedUse, plainName, type Use } from "./columns.ts";
import { csvRows } from "./csv-rows.ts";
import { jsonRows } from "./json-rows.ts";
import { mappingOf } from "./layout.ts";
import { type Choices, planImport } from "./plan.ts";
import { report } from "./report.ts";
import { send } from "./send.ts";
import type { KeyKind } from "./sources/conventions.ts";
import { recognise, SOURCES } from "./sources/index.ts";
import type { SourceName } from "./sources/names.ts";
import type { SourceRow } from "./values.ts";

interface ImportFlags extends NewKeyFlags, OutputFlags, ImportOptions {
  from?: SourceName;
  column?: string[];
  ignoreColumn?: string[];
  keyIs?: KeyKind;
  checkToken?: boolean;
}

const MOST_FILE_BYTES = 64 * 1024 * 1024;

async function tokenToCheck(file: string): Promise<string> {
  if (file === STDIN) throw new UsageError("--check-token reads its token from standard input, so name the file.");
  const token = await readPiped();
  if (!token || /\s/.test(token)) {
    throw new UsageError(
      '--check-token needs one token on standard input, as in: echo "$TOKEN" | keyward keys import …',
    );
  }
  return token;
}

async function choicesOf(file: string, flags: ImportFlags): Promise<Choices> {
  return {
    defaults: {
      scope: ifGiven(flags.scope, scopeOf),
      account_id: flags.account,
      environment: flags.environment,
      group: flags.group,
      rate_limit: ifGiven(flags.rateLimit, rateLimitOf),
      quota: ifGiven(flags.quota, quotaOf),
    },
    ignored: flags.ignoreColumn ?? [],
    mapped: mappingOf(flags.column ?? []),
    keyKind: flags.keyIs,
    knownToken: flags.checkToken ? await tokenToCheck(file) : undefined,
  };
}

async function rowsIn(file: string, { mapped }: Choices): Promise<SourceRow[]> {
  const text = (await readText(file, MOST_FILE_BYTES, "is over 64 MB. Import it in parts.")).replace(/\r\n?/g, "\n");
  const useOf = (name: string): Use | undefined => mapped?.get(plainName(name)) ?? documentedUse(name);
  const rows = !text.trim() ? [] : /^\s*[[{]/.test(text) ? jsonRows(text) : csvRows(text, useOf);
  if (rows.length === 0) throw new UsageError("The file holds no keys.");
  return rows;
}

export async function importKeys(file: string, flags: ImportFlags): Promise<void> {
  const client = new Keyward();
  const choices = await choicesOf(file, flags);
  const rows = await rowsIn(file, choices);
  const from = flags.from ?? recognise(rows.flatMap((row) => ("cells" in row ? [row.cells] : [])));
  const { title, caution } = SOURCES[from];
  note([`Source: ${title} (--from ${from}).`, caution].filter(Boolean).join(" "));
  const plan = planImport(rows, SOURCES[from], choices, Date.now());
  if (choices.knownToken) note(`The token matches line ${rowOfToken(plan, choices.knownToken).line}.`);
  try {
    await send(client, plan, flags);
  } catch (error) {
    fail(error);
    note("The import stopped. It is safe to run again: no key is imported twice.");
  }
  report(plan, from, flags);
  const misplaced = plan.find(({ outcome }) => outcome?.message === notFound("account").message)?.key?.account_id;
  if (misplaced) note(`There is no account ${misplaced}. ${await suggestAccount(clientForRemarks(), misplaced)}`);
}
