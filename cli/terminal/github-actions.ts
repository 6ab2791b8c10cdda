/** Masks and step outputs, on GitHub Actions. */
import { appendFileSync, openSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type { IssuedKey } from "../../provider/client/types.ts";
import { causeOf, UsageError } from "./exit-codes.ts";

/** The runner reads stdout and stderr apart, so the mask gets a head start on whatever prints the token. */
const MASK_HEAD_START_MS = 100;

/** The runner takes commands from stderr too. On stdout, `$(…)` would swallow the mask and spoil the token. */
export async function mask(token: string): Promise<void> {
  if (process.env.GITHUB_ACTIONS !== "true") return;
  await new Promise((resolve) => process.stderr.write(`::add-mask::${token}\n`, resolve));
  await setTimeout(MASK_HEAD_START_MS);
}

/** Opened before a token is made, so that none is made with nowhere to go. */
export function openStepOutput(name: string): (issued: IssuedKey) => void {
  if (!/^[A-Za-z_][\w-]*$/.test(name)) {
    throw new UsageError("--github-output must be a name of letters, digits, '_' and '-', such as token.");
  }
  const file = process.env.GITHUB_OUTPUT;
  if (!file) throw new UsageError("--github-output works only in a GitHub Actions step: GITHUB_OUTPUT is not set.");
  try {
    const descriptor = openSync(file, "a", 0o600);
    return ({ key, id }) => appendFileSync(descriptor, `${name}=${key}\n${name}_id=${id}\n`);
  } catch (error) {
    throw new UsageError(`Can't write to the file that GITHUB_OUTPUT names (${causeOf(error)}).`);
  }
}
