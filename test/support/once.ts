/** Slow set-up that several test files need. Files run in several processes, so they share it through a folder. */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Vitest's global set-up, and the benchmark's. Returns the function that clears up. */
export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), "keyward-run-"));
  process.env.KEYWARD_BUILT_ONCE = folder;
  const clearUp = () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  // Vitest doesn't clear up after Ctrl-C. It runs this once for each tier, and Node would warn of that many listeners.
  process.setMaxListeners(process.getMaxListeners() + 1);
  process.once("exit", clearUp);
  return clearUp;
}

/** A new folder, which is removed at the end of the run, whatever becomes of the test that asked for it. */
export const runFolder = (name) => mkdtempSync(join(process.env.KEYWARD_BUILT_ONCE, `${name}-`));

function claim(folder) {
  try {
    mkdirSync(folder);
    return true;
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
    return false;
  }
}

/** The first to ask runs `build(folder)`. All get what it returned, which must be JSON, or else its error. */
export async function once(name, build) {
  const folder = join(process.env.KEYWARD_BUILT_ONCE, name);
  const file = `${folder}.json`;
  if (claim(folder)) {
    const outcome = await Promise.try(build, folder).then(
      (value) => ({ value }),
      (error) => ({ error: error.message }),
    );
    writeFileSync(`${file}.draft`, JSON.stringify(outcome));
    renameSync(`${file}.draft`, file);
  }
  while (!existsSync(file)) await sleep(200);
  const { value, error } = JSON.parse(readFileSync(file, "utf8"));
  if (error) throw new Error(error);
  return value;
}
