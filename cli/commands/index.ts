/** Help has to be quick, so this folder loads only the commands' definitions. Each action is imported when it runs. */
import { createRequire } from "node:module";
import { Command } from "commander";
import { EXIT_CODES_HELP } from "../terminal/exit-codes.ts";
import { defineAccounts } from "./accounts.ts";
import { defineKeys } from "./keys/index.ts";
import { examples, refuseRepeats } from "./options.ts";
import { defineTools } from "./others.ts";
import { defineInsight } from "./search-and-usage.ts";
import { defineTrusts } from "./trusts.ts";

const ENVIRONMENT_HELP = `Environment:
  KEYWARD_URL            the service
  KEYWARD_TOKEN          the token of a key with a role, or a JWT. Without it, a CI job signs in with its own JWT
  KEYWARD_ID_TOKEN       on GitLab CI, the job's JWT (its OIDC token)
  KEYWARD_ID_TOKEN_FILE  a file with a JWT, as on Kubernetes. It is read for each request
  KEYWARD_ACCOUNT        the account whose trusts a JWT is matched against (default: root)
  KEYWARD_AUDIENCE       on GitHub Actions, the audience to ask for (default: KEYWARD_URL)
  HTTPS_PROXY            a proxy for every host but loopback, as http://[USER:PASSWORD@]HOST:PORT
  NO_PROXY               hosts to reach without it, separated by commas. A name covers its subdomains
  NODE_EXTRA_CA_CERTS    a PEM file with your company's own certificate authority`;

/** The whole tree of commands, ready to parse arguments. The manual's reference is generated from it too. */
export function buildProgram(): Command {
  const program = new Command("keyward")
    .summary("issue, check and rotate API keys")
    .description("Issue, check and rotate the API keys of a Keyward service.")
    .version(createRequire(import.meta.url)("../../package.json").version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: () => {} })
    .hook("preAction", async () =>
      (await import("./secrets-in-arguments.ts")).refuseSecrets(process.argv.slice(2), process.env),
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

  for (const define of [defineKeys, defineAccounts, defineTrusts, defineInsight, defineTools]) define(program);
  refuseRepeats(program);
  return program;
}
