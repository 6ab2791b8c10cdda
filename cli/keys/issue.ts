/** `keys create` and `keys rotate`, which each hand out a token. */
import { type Idempotent, type IssuedKey, Keyward } from "../../provider/client/index.ts";
import { expiryOf, ifGiven, type KeyFlags, type NewKeyFlags, newKeyOf } from "../commands/flags-to-fields.ts";
import { needsUpgrade } from "../service/older-release.ts";
import { causeOf, UsageError } from "../terminal/exit-codes.ts";
import { keyText, timeText } from "../terminal/format-values.ts";
import { mask, openStepOutput } from "../terminal/github-actions.ts";
import { jsonText, note, printJson } from "../terminal/output.ts";
import { noteIfStopped } from "./after-change.ts";
import { exactly, type KeyCommandFlags, withKey } from "./by-name.ts";
import { nameEarlierTokens } from "./earlier-tokens.ts";

interface IssueFlags extends KeyCommandFlags, Idempotent {
  githubOutput?: string;
}

interface RotateFlags extends KeyFlags, IssueFlags {
  overlap?: string;
  leaked?: boolean;
}

function writeOut(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${text}\n`, (error) => (error ? reject(error) : resolve()));
  });
}

/** The token goes to exactly one place: the step output, or stdout. */
async function issue(verb: string, flags: IssueFlags, request: () => Promise<IssuedKey>): Promise<IssuedKey> {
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
  const expiry = key.expires_at === null ? "It never expires." : `It expires at ${timeText(key.expires_at)}.`;
  if (!flags.json) note(`${verb} ${keyText(key)}. ${expiry} Its token can't be shown again.`);
  else if (toStepOutput) printJson(key);
  return issued;
}

export async function create(flags: NewKeyFlags & IssueFlags & { name: string }): Promise<void> {
  const body = newKeyOf(flags, flags.name);
  await issue("Created", flags, () => new Keyward().keys.create(body, { idempotencyKey: flags.idempotencyKey }));
}

export async function rotate(text: string, flags: RotateFlags): Promise<void> {
  // An older service refuses `end_earlier` even when it is false, so it is sent only when it is meant.
  const ending = flags.leaked ? { overlap: "0s", end_earlier: true } : { overlap: flags.overlap };
  const body = { ...ending, ...expiryOf(flags) };
  const client = new Keyward();
  const send = (id: string): Promise<IssuedKey> =>
    client.keys.rotate(id, body, { idempotencyKey: flags.idempotencyKey });
  const request = async (): Promise<IssuedKey> => (await withKey(client, exactly(text, flags), send)).result;
  const key = await issue("Rotated", flags, request).catch((error: unknown) => {
    if (flags.leaked && needsUpgrade(error)) {
      note(
        "Nothing was changed. On this service, `keys revoke` ends every token, and --overlap 0s only the current one.",
      );
    }
    throw error;
  });
  const isWorking = await noteIfStopped(key);
  if (!flags.leaked) await nameEarlierTokens(key.id, isWorking);
  else if (!flags.json) note("Every earlier token has ended.");
}
