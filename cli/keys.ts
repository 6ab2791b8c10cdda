import type { Environment } from "../functions/keys/environment.ts";
import type { KeyStatus } from "../functions/keys/key.ts";
import { type Idempotent, type IssuedKey, type Key, type KeyWithRemaining, Keyward } from "../provider/client/index.ts";
import type { AgeFlags } from "./audit.ts";
import { causeOf, EXIT, UsageError } from "./exit.ts";
import { expiryOf, ifGiven, type KeyFlags, keySettingsOf, type NewKeyFlags, newKeyOf, someChange } from "./flags.ts";
import { mask, openStepOutput } from "./github.ts";
import { readText, STDIN } from "./input.ts";
import {
  type Columns,
  jsonText,
  note,
  type OutputFlags,
  printJson,
  printList,
  printOutcome,
  printRecord,
} from "./output.ts";
import { dayText, KEY_FIELDS, scopeText, timeText, upTo } from "./views.ts";

interface IssueFlags extends OutputFlags, Idempotent {
  githubOutput?: string;
}

interface ListFlags extends AgeFlags {
  status?: KeyStatus;
  limit: number;
}

interface VerifyFlags extends OutputFlags {
  scope?: string;
  method?: string;
  ip?: string;
  environment?: Environment;
  cost?: number;
}

const MOST_TOKEN_BYTES = 4096;

const COLUMNS: Columns<Key> = {
  ID: (key) => key.id,
  NAME: (key) => key.name,
  PREFIX: (key) => key.key_prefix || null,
  STATUS: (key) => key.status,
  EXPIRES: (key) => dayText(key.expires_at),
  "LAST USED": (key) => dayText(key.last_used_at),
  ROLE: (key) => key.role,
  SCOPE: (key) => scopeText(key.scope),
};

function leftText(left: KeyWithRemaining["remaining"]["quota"]): string | null {
  return left && `${left.remaining} of ${left.limit}${left.resets_at ? ` until ${timeText(left.resets_at)}` : ""}`;
}

const FIELDS_WITH_REMAINING: Columns<KeyWithRemaining> = {
  ...KEY_FIELDS,
  "Rate left": ({ remaining }) => leftText(remaining.rate_limit),
  "Quota left": ({ remaining }) => leftText(remaining.quota),
  "Account rate left": ({ remaining }) => leftText(remaining.account_rate_limit),
};

function writeOut(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${text}\n`, (error) => (error ? reject(error) : resolve()));
  });
}

/** The token goes to exactly one place: the step output, or stdout. */
async function issue(verb: string, flags: IssueFlags, request: () => Promise<IssuedKey>): Promise<void> {
  const toStepOutput = ifGiven(flags.githubOutput, openStepOutput);
  const issued = await request();
  const { key: token, ...key } = issued;
  await mask(token);
  try {
    if (toStepOutput) toStepOutput(issued);
    else await writeOut(flags.json ? jsonText(issued) : token);
  } catch (error) {
    throw new UsageError(
      `${verb} key ${key.id}, but its token could not be written (${causeOf(error)}). For another, run: keyward keys rotate ${key.id} --overlap 0s`,
    );
  }
  if (!flags.json) note(`${verb} key ${key.id} (${key.name}). Its token can't be shown again.`);
  else if (toStepOutput) printJson(key);
}

export function create(flags: NewKeyFlags & IssueFlags & { name: string }): Promise<void> {
  const body = newKeyOf(flags, flags.name);
  return issue("Created", flags, () => new Keyward().keys.create(body, { idempotencyKey: flags.idempotencyKey }));
}

export function rotate(id: string, flags: KeyFlags & IssueFlags & { overlap?: string }): Promise<void> {
  const body = { overlap: flags.overlap, ...expiryOf(flags) };
  return issue("Rotated", flags, () => new Keyward().keys.rotate(id, body, { idempotencyKey: flags.idempotencyKey }));
}

export async function list(flags: ListFlags): Promise<void> {
  const keys = new Keyward().keys.list({
    account_id: flags.account,
    status: flags.status,
    group: flags.group,
    older_than: flags.olderThan,
    unused_for: flags.unusedFor,
    expires_within: flags.expiresWithin,
  });
  printList(await upTo(flags.limit, keys), COLUMNS, flags, "No keys.");
}

export async function get(id: string, flags: OutputFlags): Promise<void> {
  printRecord(await new Keyward().keys.usage(id), FIELDS_WITH_REMAINING, flags);
}

export async function update(id: string, flags: KeyFlags & OutputFlags): Promise<void> {
  const body = someChange(keySettingsOf(flags));
  printRecord(await new Keyward().keys.update(id, body), KEY_FIELDS, flags);
}

export async function revoke(id: string, flags: OutputFlags): Promise<void> {
  printOutcome(await new Keyward().keys.revoke(id), `Revoked key ${id}.`, flags);
}

export async function remove(id: string, flags: OutputFlags & { force?: boolean }): Promise<void> {
  await new Keyward().keys.delete(id, flags);
  printOutcome({ success: true }, `Deleted key ${id}.`, flags);
}

export async function verify({ json, ...question }: VerifyFlags): Promise<void> {
  const client = new Keyward();
  // Typing it would put it on the screen.
  const text = process.stdin.isTTY ? "" : await readText(STDIN, MOST_TOKEN_BYTES, "is too long to be one token.");
  const token = text.trim();
  if (!/^\S+$/.test(token)) {
    throw new UsageError('Pipe exactly one token to this command: echo "$API_KEY" | keyward keys verify');
  }
  const verdict = await client.keys.verify({ ...question, key: token });
  const { code, key, retry_after } = verdict;
  const whose = key ? `: key ${key.id} (${key.name}) of account ${key.account_id}` : "";
  printOutcome(verdict, `${code}${whose}${retry_after ? `; try again in ${retry_after}s` : ""}`, { json });
  if (!verdict.valid) process.exitCode = EXIT.no;
}
