import { type ChildProcess, spawn } from "node:child_process";
import { basename } from "node:path";
import { hasCode } from "../../provider/client/errors.ts";
import { type IssuedKey, type Keyward, KeywardError } from "../../provider/client/index.ts";
import { type NewKeyFlags, newKeyOf } from "../commands/flags-to-fields.ts";
import { exitCodeAfter, expiryWithin, holdSignals, impatientClient } from "../service/clean-up-temporary-key.ts";
import { describeFailure, exitCodeOf } from "../terminal/describe-failure.ts";
import { causeOf, UsageError } from "../terminal/exit-codes.ts";
import { mask } from "../terminal/github-actions.ts";
import { note } from "../terminal/output.ts";
import { environmentFor } from "./environment.ts";
import { SignalRelay } from "./signals.ts";

const DEFAULT_LIFETIME = "1h";
const CANNOT_EXECUTE = 126;
const NOT_FOUND = 127;

interface RunFlags extends NewKeyFlags {
  variable: string;
  keepEnv?: string[];
}

function endOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child.once("exit", (code, signal) => resolve(signal ? exitCodeAfter(signal) : (code ?? 0)));
    // Once it has a pid, an error is a signal that could not be sent, and the command is still running.
    child.on("error", (error) => child.pid === undefined && reject(error));
  });
}

/** A key that is left working is never passed over as a success. */
async function revoke(client: Keyward, key: IssuedKey): Promise<void> {
  try {
    await client.keys.revoke(key.id);
  } catch (error) {
    if (hasCode(error, "key_not_found")) return;
    note(`keyward: The key was not revoked. ${describeFailure(error)}`);
    note(`It works until ${key.expires_at}, unless you run: keyward keys revoke ${key.id}`);
    process.exitCode ||= exitCodeOf(error);
  }
}

export async function run([file, ...args]: string[], flags: RunFlags): Promise<void> {
  if (!file) throw new UsageError("The command's name is empty.");
  const body = newKeyOf(flags, flags.name ?? `run ${basename(file).slice(0, 100)}`);
  const { env, withheld } = environmentFor(process.env, flags.keepEnv ?? []);
  const client = impatientClient();
  // Expiry is all that ends the key if this process is killed outright, so there always is one.
  if (body.expires_in === undefined && body.expires_at === undefined) {
    Object.assign(body, expiryWithin(DEFAULT_LIFETIME, await client.whoami(), flags.role !== undefined));
  }

  const relay = new SignalRelay();
  let child: ChildProcess | undefined;
  let earlySignal: NodeJS.Signals | undefined;
  holdSignals((signal) => {
    if (child) relay.passOn(signal, child);
    else earlySignal ??= signal;
  });

  const key = await client.keys.create(body).catch((error: unknown) => {
    if (error instanceof KeywardError && error.inDoubt) {
      note("A key may have been made. Nobody has its token, and it expires by itself.");
    }
    throw error;
  });
  try {
    await mask(key.key);
    if (withheld.length > 0) {
      note(`keyward: The command doesn't get ${withheld.join(", ")}, with which it might sign in. See --keep-env.`);
    }
    await relay.start();
    if (earlySignal) {
      process.exitCode = exitCodeAfter(earlySignal);
      return;
    }
    child = spawn(file, args, { env: { ...env, [flags.variable]: key.key }, stdio: "inherit" });
    process.exitCode = await endOf(child);
  } catch (error) {
    const isMissing = causeOf(error) === "ENOENT";
    note(`keyward: Can't run ${file} (${isMissing ? "not found" : causeOf(error)}).`);
    process.exitCode = isMissing ? NOT_FOUND : CANNOT_EXECUTE;
  } finally {
    relay.stop();
    await revoke(client, key);
  }
}
