#!/usr/bin/env node
import { CommanderError } from "commander";
import { buildProgram } from "./commands/index.ts";
import { EXIT, outliveReaders } from "./terminal/exit-codes.ts";

// Without a listener, Node answers SIGUSR1 by opening its inspector, where any local user could read the credential.
process.on("SIGUSR1", () => {});

outliveReaders();
try {
  await buildProgram().parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) (await import("./terminal/describe-failure.ts")).fail(error);
  else if (error.exitCode !== 0) {
    process.exitCode = EXIT.usage;
    if (error.code !== "commander.help")
      (await import("./commands/secrets-in-arguments.ts")).explainMisuse(error.message);
  }
}
