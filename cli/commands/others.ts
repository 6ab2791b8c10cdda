/** The commands that have no subcommands, apart from those in search-and-usage.ts. */
import { type Command, InvalidArgumentError } from "commander";
import { command, examples, repeatable, withExpiry, withNewKeySettings } from "./options.ts";

function port(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("Give a number from 0 to 65535.");
  return Number(text);
}

function variableName(text: string): string {
  if (!/^[A-Za-z_]\w*$/.test(text)) throw new InvalidArgumentError("Give a variable's name, such as API_KEY.");
  return text;
}

const DOCTOR_DESCRIPTION = [
  "Run this after a deploy, with the root key or another admin credential. It reaches the service, signs in, and sees a " +
    "made-up key refused. Then it creates, verifies, lists, rotates, revokes and deletes a key that grants nothing. " +
    "When a step fails, it says what to check, skips the steps that depend on it, and exits with 1.",
  "With `--api` it also tries one route of your own API: with no key, a good key in each place, a revoked key, a key " +
    "with no scope, and a key that is bound to another address. Any status below 500 but 401, 403 and 429 counts as " +
    "being let in. Your backend really gets those requests, so choose another `--method` only if that does no harm. " +
    "Your own credential is never sent there, and redirects are not followed.",
  "Next it reports when upkeep last ran, and whether the migration has ended. Upkeep fails if it hasn't run for 15 " +
    "minutes, or if a job failed in its last run. Both steps are skipped, which is no failure, unless the credential " +
    "belongs to the account `root` and the service is of release 0.3 or later. It also reads the trusts of every " +
    "account that the credential covers, and fails for each one that admits an issuer's other customers.",
  "With `--history` it then waits until its own check shows in usage history, which on AWS usually takes a few minutes. " +
    "That step fails at once if the service keeps no history.",
  "Its keys exist one at a time and last 10 minutes at most. It deletes them, also after Ctrl-C. Their audit events and " +
    "usage history stay.",
].join("\n\n");

export function defineTools(program: Command): void {
  command(program, "whoami", "show who the credential is, and what it may do", "keyward whoami").action(async (flags) =>
    (await import("../whoami.ts")).whoami(flags),
  );

  const run = program
    .command("run")
    .description("run a command with a short-lived key in place of your credential, then revoke it")
    .usage("--scope <scope> [options] -- <command...>")
    .argument("<command...>", "the command and its arguments")
    .passThroughOptions()
    .option("--variable <name>", "the environment variable that gets the token", variableName, "KEYWARD_TOKEN")
    .addOption(repeatable("--keep-env <name>", "pass on a variable that has or can get an OIDC token", variableName))
    .option("--name <text>", "the key's name (default: run, and the command's name)");
  withExpiry(withNewKeySettings(run), "1h, or less if the credential allows only that")
    .addHelpText(
      "after",
      examples(
        "keyward run --scope catalog:write -- ./deploy.sh",
        "keyward run --scope read-only --expires-in 5m --variable API_KEY -- npm test",
      ),
    )
    .action(async (words, flags) => (await import("../run/index.ts")).run(words, flags));

  command(
    program,
    "scan",
    "find tokens in files, offline; exit 1 if there are some",
    "keyward scan .",
    "git log --all --patch | keyward scan - --revoke",
    `keyward scan . --key-format '{"prefix":"ck_{env}_","length":32}'`,
  )
    .argument("[path...]", "files and folders; - reads standard input", ["."])
    .addOption(repeatable("--key-format <json>", "also look for tokens of this keyFormat"))
    .option("--revoke", "revoke the key of each token found")
    .action(async (paths, flags) => (await import("../scan/index.ts")).scan(paths, flags));

  program
    .command("dev")
    .description("run the service and a sample API on this machine")
    .option("--port <number>", "the port to listen on, on loopback", port, 8787)
    .option("--data <folder>", "where keys are kept across restarts", ".keyward")
    .option("--config <file>", "JSON with the settings of KeyService, and the authorizer's routes")
    .option("--dynamodb <url>", "use this DynamoDB endpoint in place of the embedded table")
    .option("--upstream <url>", "protect your own local server")
    .option("--prepare-rollback", "make the table ready for an older release, and exit")
    .addHelpText("after", examples("keyward dev", "keyward dev --upstream http://127.0.0.1:3000"))
    .action(async (flags) => (await import("../dev.ts")).dev(flags));

  command(
    program,
    "doctor",
    DOCTOR_DESCRIPTION,
    "keyward doctor",
    "keyward doctor --history",
    "keyward doctor --api https://api.example.com/catalog --scope catalog:read",
    `keyward doctor --api wss://chat.example.com --scope chat --key-from '{"subprotocol":"api-key"}'`,
  )
    .summary("try a deployed service, and a route of your API, and say what fails")
    .option("--api <url>", "the whole URL of a protected route that needs only a key: https://, wss://, or on loopback")
    .option("--scope <scope>", "the scope that the route needs, which your credential must hold (required with --api)")
    .option(
      "--method <name>",
      "the method that your backend really gets, with no body, once for each place (default: GET)",
    )
    .addOption(
      repeatable(
        "--key-from <json>",
        `where the API reads a key: its keyFrom, or one place such as '{"header":"apikey"}' (default: Bearer and x-api-key)`,
      ),
    )
    .option("--environment <name>", "whose keys the API takes: live or test (default: the credential's)")
    .option("--history", "wait until this run's check shows in usage history; with --api, the check through your API")
    .option("--history-timeout <duration>", "how long --history waits before it fails (default: 15m)")
    .action(async (flags) => (await import("../doctor/index.ts")).doctor(flags));
}
