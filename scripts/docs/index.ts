/** `npm run docs`: brings the generated parts of the manual, and the Pulumi arguments' comments, up to date. */
import { writeFileSync } from "node:fs";
import { generatedFiles } from "./generate.ts";

for (const [path, text] of generatedFiles(".")) writeFileSync(path, text);
