import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./checkout.ts";

/** A page, by its path in the checkout. */
export const readPage = (page) => readFileSync(join(CHECKOUT, page), "utf8");

/** A page's code samples in one language, in order. One that is indented in a list loses its indent. */
export function samplesOf(page, language) {
  const blocks = readPage(page).matchAll(new RegExp(`^( *)\`\`\`${language}\\n(.*?)^ *\`\`\`$`, "gms"));
  return [...blocks].map(([, indent, sample]) => sample.replace(new RegExp(`^${indent}`, "gm"), ""));
}

/** Every page of the manual, by its path in the checkout. */
export const PAGES = globSync("docs/**/*.md", { cwd: CHECKOUT }).sort();

/** The samples in one language from every guide. */
export const samplesOfGuides = (language) =>
  PAGES.filter((page) => page.startsWith("docs/guides/")).flatMap((page) => samplesOf(page, language));

/** A page's `console` samples as steps: each command after a `$`, with the output that is shown under it. */
export function transcriptOf(page) {
  const steps = samplesOf(page, "console").join("").split(/^\$ /m).slice(1);
  return steps.map((step) => {
    const [, command, shown] = /^((?:.*\\\n)*.*)\n([\s\S]*)/.exec(step);
    return { command, shown };
  });
}
