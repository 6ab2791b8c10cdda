/** `keys get`: a key, why it doesn't work, its tokens and its latest refusals. */
import { type KeyStanding, type KeyToken, Keyward, type RefusedCheck } from "../../provider/client/index.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { KEY_FIELDS, leftText, problemText, timeText } from "../terminal/format-values.ts";
import { type Columns, note, print, printJson, printRecord, printTable } from "../terminal/output.ts";
import { type KeyCommandFlags, withKey } from "./by-name.ts";
import { statusOfStanding } from "./status.ts";

/** An older service leaves some of `remaining` out. */
function fieldsFor({ remaining, problem }: KeyStanding): Columns<KeyStanding> {
  const named = Object.entries(remaining.limits ?? {}).map(([name, left]) => [`Left of ${name}`, () => leftText(left)]);
  return {
    ...KEY_FIELDS,
    Status: statusOfStanding,
    "Rate left": () => leftText(remaining.rate_limit),
    "Quota left": () => leftText(remaining.quota),
    ...Object.fromEntries(named),
    Credits: () => remaining.credits,
    "Account rate left": () => leftText(remaining.account_rate_limit),
    "Account quota left": () => leftText(remaining.account_quota),
    "Account credits": () => remaining.account_credits,
    ...(problem !== undefined && { Problem: () => problemText(problem) }),
  };
}

const TOKEN_COLUMNS: Columns<KeyToken & { isCurrent: boolean }> = {
  TOKEN: (token) => token.id,
  PREFIX: (token) => token.prefix,
  KIND: (token) => (token.isCurrent ? "current" : "earlier"),
  ISSUED: (token) => timeText(token.issued_at),
  ENDS: (token) => timeText(token.ends_at) ?? "never",
  // Not "never": an older release didn't record the use of each token.
  "LAST USED": (token) => timeText(token.last_used_at),
};

const REFUSAL_COLUMNS: Columns<RefusedCheck> = {
  TIME: (refusal) => timeText(refusal.at),
  REASON: (refusal) => refusal.reason,
  PREFIX: (refusal) => refusal.token_prefix,
  FROM: (refusal) => refusal.source_ip,
  ROUTE: (refusal) => refusal.route,
};

function printSection<T>(title: string, rows: T[], columns: Columns<T>): void {
  print("");
  print(rows.length === 0 ? `${title}: none` : `${title}:`);
  if (rows.length > 0) printTable(rows, columns);
}

/** The key has been read, which is all that a script may want, so a part that can't be had is named and left out. */
async function unlessFailing<T>(what: string, call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    note(`The ${what} could not be read. ${describeFailure(error)}`);
    return undefined;
  }
}

export async function get(text: string, flags: KeyCommandFlags): Promise<void> {
  const client = new Keyward();
  const { id, result: key } = await withKey(client, { text, isExact: false, account: flags.account }, (id) =>
    client.keys.usage(id),
  );
  // Only an older service leaves the field out.
  if (key.problem === undefined) {
    printRecord(key, fieldsFor(key), flags);
    if (!flags.json) note("The service needs upgrading to show a key's problem, tokens and refusals.");
    return;
  }
  const [tokens, refusals] = await Promise.all([
    unlessFailing("tokens", client.keys.tokens(id)),
    unlessFailing("refusals", client.keys.refusals(id)),
  ]);
  if (flags.json) return printJson({ ...key, tokens, refusals });

  printRecord(key, fieldsFor(key), flags);
  const marked = tokens?.map((token, index) => ({ ...token, isCurrent: index === 0 }));
  if (marked) printSection("Tokens", marked, TOKEN_COLUMNS);
  if (refusals) printSection("Latest refusals", refusals, REFUSAL_COLUMNS);
  const settings = await unlessFailing("service's settings", client.settings());
  if (settings?.usage_history === false) note("Usage history is off, so refusals are not being recorded.");
}
