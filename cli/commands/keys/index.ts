import type { Command } from "commander";
import { paragraphs } from "../options.ts";
import { defineBulk } from "./bulk.ts";
import { defineChanges } from "./changes.ts";
import { defineReads } from "./reads.ts";
import { defineTokens } from "./tokens.ts";

export function defineKeys(program: Command): void {
  const keys = program
    .command("keys")
    .summary("create, list, change, check, import and audit keys")
    .description(
      paragraphs(
        "A key is the record of what one caller may do, and its token is the secret text that the caller sends.",
        `Name a key by its id, its name or its displayed prefix, in any account that your credential covers. An id
        always wins. If several keys match, ended ones included, the command lists them, does nothing and exits with 2.
        A command that changes a key needs the whole name or prefix.`,
      ),
    );
  for (const define of [defineTokens, defineChanges, defineReads, defineBulk]) define(keys);
}
