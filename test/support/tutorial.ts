/** The samples of docs/tutorial.md, and the way to follow its steps. */
import { expect } from "vitest";
import { shell } from "../cli/keyward.ts";
import { samplesOf } from "./samples.ts";

/** The first sample in a language that has this text. */
export function tutorialSample(language, text) {
  const found = samplesOf("docs/tutorial.md", language).find((sample) => sample.includes(text));
  if (!found) throw new Error(`The tutorial has no ${language} sample with "${text}".`);
  return found;
}

/** Runs a step, and holds each of its `curl` lines to the status in its comment. Gives what else it printed. */
export async function follow(step, { cwd, env }, prelude = "") {
  const curl = 'curl() { command curl --silent --output /dev/null --write-out "status %{http_code}\\n" "$@"; }\n';
  const options = { cwd, env: { ...env, npm_config_offline: "true" } };
  const { code, stdout, stderr } = await shell(curl + prelude + step, options);
  expect(code, stdout + stderr).toBe(0);
  expect(stdout.match(/(?<=^status )\d+/gm)).toEqual(step.match(/(?<=# )\d{3}$/gm));
  return stdout;
}
