import type { Environment } from "../../functions/rules/keys/environment.ts";
import type { KeyStatus } from "../../functions/rules/keys/key.ts";
import { type Idempotent, type IssuedKey, type Key, Keyward } from "../../provider/client/index.ts";
import {
  expiryOf,
  ifGiven,
  type KeyFlags,
  keySettingsOf,
  listOf,
  metadataFilterOf,
  type NewKeyFlags,
  newKeyOf,
  someChange,
} from "../commands/flags-to-fields.ts";
import { afterRevokingKey, beforeDeletingKey } from "../credits/warn-of-loss.ts";
import { needsUpgrade } from "../service/older-release.ts";
import { causeOf, EXIT, UsageError } from "../terminal/exit-codes.ts";
import { dayText, KEY_FIELDS, scopeText, upTo } from "../terminal/format-values.ts";
import { mask, openStepOutput } from "../terminal/github-actions.ts";
import { readPiped } from "../terminal/input.ts";
import {
  type Columns,
  jsonText,
  note,
  type OutputFlags,
  printJson,
  printList,
  printOutcome,
  printRecord,
} from "../terminal/output.ts";
import type { AgeFlags } from "./audit.ts";
import { nameEarlierTokens } from "./earlier-tokens.ts";

interface IssueFlags extends OutputFlags, Idempotent {
  githubOutput?: string;
}

interface RotateFlags extends KeyFlags, IssueFlags {
  overlap?: string;
  leaked?: boolean;
}

interface ListFlags extends AgeFlags {
  status?: KeyStatus;
  metadata?: string[];
  limit: number;
}

interface VerifyFlags extends OutputFlags {
  scope?: string;
  method?: string;
  ip?: string;
  environment?: Environment;
  cost?: number;
  limit?: string[];
}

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
    // Not --leaked: the token before the lost one may still be in use, and must keep its overlap.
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

export async function rotate(id: string, flags: RotateFlags): Promise<void> {
  // An older service refuses `end_earlier` even when it is false, so it is sent only when it is meant.
  const ending = flags.leaked ? { overlap: "0s", end_earlier: true } : { overlap: flags.overlap };
  const body = { ...ending, ...expiryOf(flags) };
  try {
    await issue("Rotated", flags, () => new Keyward().keys.rotate(id, body, { idempotencyKey: flags.idempotencyKey }));
  } catch (error) {
    if (flags.leaked && needsUpgrade(error)) {
      note(
        "Nothing was changed. On this service, `keys revoke` ends every token, and --overlap 0s only the current one.",
      );
    }
    throw error;
  }
  if (!flags.leaked) await nameEarlierTokens(id);
  else if (!flags.json) note("Every earlier token has ended.");
}

export async function list(flags: ListFlags): Promise<void> {
  const keys = new Keyward().keys.list({
    account_id: flags.account,
    status: flags.status,
    group: flags.group,
    metadata: ifGiven(flags.metadata, metadataFilterOf),
    older_than: flags.olderThan,
    unused_for: flags.unusedFor,
    expires_within: flags.expiresWithin,
  });
  printList(await upTo(flags.limit, keys), COLUMNS, flags, "No keys.");
}

export async function update(id: string, flags: KeyFlags & OutputFlags): Promise<void> {
  const body = someChange(keySettingsOf(flags));
  printRecord(await new Keyward().keys.update(id, body), KEY_FIELDS, flags);
}

export async function revoke(id: string, flags: OutputFlags): Promise<void> {
  const client = new Keyward();
  printOutcome(await client.keys.revoke(id), `Revoked key ${id}.`, flags);
  await afterRevokingKey(client, id);
}

export async function remove(id: string, flags: OutputFlags & { force?: boolean }): Promise<void> {
  const client = new Keyward();
  await beforeDeletingKey(client, id);
  await client.keys.delete(id, flags);
  printOutcome({ success: true }, `Deleted key ${id}.`, flags);
}

export async function verify({ json, limit: limits, ...question }: VerifyFlags): Promise<void> {
  const client = new Keyward();
  const token = await readPiped();
  if (!/^\S+$/.test(token)) {
    throw new UsageError('Pipe exactly one token to this command: echo "$API_KEY" | keyward keys verify');
  }
  const verdict = await client.keys.verify({ ...question, limits: ifGiven(limits, listOf), key: token });
  const { code, key, limit, retry_after } = verdict;
  const whose = key ? `: key ${key.id} (${key.name}) of account ${key.account_id}` : "";
  const parts = [code + whose, limit && `the limit is ${limit}`, retry_after && `try again in ${retry_after}s`];
  printOutcome(verdict, parts.filter(Boolean).join("; "), { json });
  if (!verdict.valid) process.exitCode = EXIT.no;
}
