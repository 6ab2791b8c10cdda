#!/usr/bin/env node
/** Help has to be quick, so this loads only the commands' definitions. Each action is imported when it runs. */
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { defineCommands } from "./commands/index.ts";
import { examples } from "./commands/options.ts";
import { EXIT, EXIT_CODES_HELP, outliveReaders } from "./terminal/exit-codes.ts";

// Without a listener, Node answers SIGUSR1 by opening its inspector, where any local user could read the credential.
process.on("SIGUSR1", () => {});

const ENVIRONMENT_HELP = `Environment:
  KEYWARD_URL            the service
  KEYWARD_TOKEN          a key with a role, or a JWT. Without it, a CI job signs in with its OIDC token
  KEYWARD_ID_TOKEN       on GitLab CI, the job's OIDC token
  KEYWARD_ID_TOKEN_FILE  a file with an OIDC token, as on Kubernetes. It is read for each request
  KEYWARD_ACCOUNT        the account whose trusts a JWT is matched against (default: root)
  KEYWARD_AUDIENCE       on GitHub Actions, the audience to ask for (default: KEYWARD_URL)
  HTTPS_PROXY            a proxy for every host but loopback, as http://[USER:PASSWORD@]HOST:PORT
  NO_PROXY               hosts to reach without it, separated by commas. A name covers its subdomains
  NODE_EXTRA_CA_CERTS    a PEM file with your company's own certificate authority`;

const program = new Command("keyward")
  .description("Issue, check and rotate the API keys of a Keyward service.")
  .version(createRequire(import.meta.url)("../../package.json").version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({ outputError: () => {} })
  .hook("preAction", async () =>
    (await import("./commands/secrets-in-arguments.ts")).refuseSecrets(process.argv.slice(2), process.env),
  )
  .addHelpText(
    "after",
    examples(
      "keyward dev",
      "keyward keys create --name ci --scope catalog:read --expires-in 90d",
      "keyward run --scope catalog:write -- ./deploy.sh",
    ),
  )
  .addHelpText("after", `\n${ENVIRONMENT_HELP}\n\n${EXIT_CODES_HELP}`);

defineCommands(program);

outliveReaders();
try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) (await import("./terminal/describe-failure.ts")).fail(error);
  else if (error.exitCode !== 0) {
    process.exitCode = EXIT.usage;
    if (error.code !== "commander.help")
      (await import("./commands/secrets-in-arguments.ts")).explainMisuse(error.message);
  }
}
