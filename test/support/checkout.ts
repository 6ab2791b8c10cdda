import { join } from "node:path";

export const CHECKOUT = join(import.meta.dirname, "../..");

/** The built command. */
export const CLI = join(CHECKOUT, "dist/lib/cli.js");
