#!/usr/bin/env node
import { type Command, CommanderError } from "commander";
import { buildProgram } from "./commands/index.ts";
import { EXIT, outliveReaders } from "./terminal/exit-codes.ts";

// Without a listener, Node answers SIGUSR1 by opening its inspector, where any local user could read the credential.
process.on("SIGUSR1", () => {});

let running: Command | undefined;
const program = buildProgram().hook("preAction", (_program, command) => {
  running = command;
});

outliveReaders();
try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError))
    await (await import("./commands/report-failure.ts")).reportFailure(error, running);
  else if (error.exitCode !== 0) {
    process.exitCode = EXIT.usage;
    if (error.code !== "commander.help")
      (await import("./commands/secrets-in-arguments.ts")).explainMisuse(error.message);
  }
}
