import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./checkout.ts";

/** A page, by its path in the checkout. */
export const readPage = (page) => readFileSync(join(CHECKOUT, page), "utf8");

/** A page's code samples in one language, in order. One that is indented in a list loses its indent. */
export function samplesOf(page, language) {
  const blocks = readPage(page).matchAll(new RegExp(`^( *)\`\`\`${language}\\n(.*?)^ *\`\`\`$`, "gms"));
  return [...blocks].map(([, indent, sample]) => sample.replace(new RegExp(`^${indent}`, "gm"), ""));
}
