/** `keys verify`: one real check, what it spent, and why it was refused. */
import type { Environment } from "../../functions/rules/keys/environment.ts";
import { Keyward, type VerifyResult } from "../../provider/client/index.ts";
import { ifGiven, listOf } from "../commands/flags-to-fields.ts";
import { wasFoundByToken } from "../service/older-release.ts";
import { clientForRemarks } from "../service/remarks.ts";
import { EXIT, UsageError } from "../terminal/exit-codes.ts";
import { keyText } from "../terminal/format-values.ts";
import { readPiped } from "../terminal/input.ts";
import { note, type OutputFlags, printOutcome } from "../terminal/output.ts";

interface VerifyFlags extends OutputFlags {
  scope?: string;
  method?: string;
  ip?: string;
  environment?: Environment;
  cost?: number;
  limit?: string[];
}

/** A verify answers the same for an unknown token and an ended key's. A search tells them apart. */
async function whyInvalid(token: string, environment: Environment): Promise<string | undefined> {
  const client = clientForRemarks();
  const [found] = (await client.searchPage({ query: token, limit: 1 })).data;
  if (!found || !("key" in found) || !(await wasFoundByToken(client, found, token)))
    return "No key has this token, in the accounts that this credential covers.";
  const { key, problem } = found;
  const elsewhere =
    key.environment !== environment && `It is a ${key.environment} key: add --environment ${key.environment}.`;
  return [`The token is of ${keyText(key)}.`, problem?.message, elsewhere].filter(Boolean).join(" ");
}

async function explainRefusal(verdict: VerifyResult, token: string, flags: VerifyFlags): Promise<void> {
  // A script's verify stays one request. A verifier may not search, and then gets only the pointer.
  const maySearch = !verdict.key && !flags.json;
  const reason = maySearch
    ? await whyInvalid(token, flags.environment ?? "live").catch(() => undefined)
    : verdict.message;
  if (reason) note(reason);
  note('To see whose token it is and why it doesn\'t work, spending nothing: echo "$API_KEY" | keyward search');
}

function noteSpending({ remaining }: VerifyResult, cost = 1): void {
  // `remaining` is null for a key that no limit applies to.
  if (cost === 0 || remaining === null) return;
  const left = remaining === undefined ? "" : `, and the tightest has ${remaining} left`;
  note(`This check spent ${cost} of the key's limits and credits${left}. To spend nothing, add --cost 0.`);
}

export async function verify(flags: VerifyFlags): Promise<void> {
  const { json: _json, limit: limits, ...question } = flags;
  const client = new Keyward();
  const token = await readPiped();
  if (!/^\S+$/.test(token)) {
    throw new UsageError('Pipe exactly one token to this command: echo "$API_KEY" | keyward keys verify');
  }
  const verdict = await client.keys.verify({ ...question, limits: ifGiven(limits, listOf), key: token });
  const { code, key, limit, retry_after } = verdict;
  const whose = key ? `: ${keyText(key)}` : "";
  const parts = [code + whose, limit && `the limit is ${limit}`, retry_after && `try again in ${retry_after}s`];
  printOutcome(verdict, parts.filter(Boolean).join("; "), flags);
  if (verdict.valid) return noteSpending(verdict, flags.cost);
  process.exitCode = EXIT.no;
  await explainRefusal(verdict, token, flags);
}
