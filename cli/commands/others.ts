/** The commands that have no subcommands, apart from those in search-and-usage.ts. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { command, examples, paragraphs, repeatable, withExpiry, withNewKeySettings } from "./options.ts";

function port(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("Give a number from 0 to 65535.");
  return Number(text);
}

function variableName(text: string): string {
  if (!/^[A-Za-z_]\w*$/.test(text)) throw new InvalidArgumentError("Give a variable's name, such as API_KEY.");
  return text;
}

const DOCTOR_DESCRIPTION = paragraphs(
  "Run this after a deploy, with the root key or another admin credential. It reaches the service, " +
    "signs in, and sees a made-up token refused. Then it creates, verifies, lists, rotates, revokes and " +
    "deletes a key that grants nothing. When a step fails, it says what to check, skips the steps that " +
    "depend on it, and exits with 1.",
  "With `--api` it also tries one route of your own API: with no token, a good token in each place, a " +
    "revoked key, a key with no scope, and a key that is bound to another address. Any status below 500 " +
    "but 401, 403 and 429 counts as being let in. Your backend really gets those requests, so choose " +
    "another `--method` only if that does no harm. Your own credential is never sent there, and redirects " +
    "are not followed.",
  "Next it reports when upkeep last ran, and whether the migration has ended. Upkeep fails if it hasn't " +
    "run for 15 minutes, or if a job failed in its last run. Both steps are skipped, which is no failure, " +
    "unless the credential belongs to the account `root` and the service can report on upkeep. It also " +
    "reads the trusts of every account that the credential covers, and fails for each one that admits an " +
    "issuer's other customers.",
  "With `--history` it then waits until its own check shows in usage history, which on AWS usually " +
    "takes a few minutes. That step fails at once if the service keeps no history.",
  "Its keys exist one at a time and last 10 minutes at most. It deletes them, also after Ctrl-C. Their " +
    "audit events and usage history stay.",
);

export function defineTools(program: Command): void {
  command(
    program,
    "whoami",
    "Shows who your credential is, which account it belongs to and what it may do. In a CI job, it shows " +
      "which trust the job matched.",
    "keyward whoami",
  )
    .summary("show who the credential is, and what it may do")
    .action(async (flags) => (await import("../whoami.ts")).whoami(flags));

  const run = program
    .command("run")
    .summary("run a command with a short-lived key, then revoke the key")
    .description(
      paragraphs(
        `Makes a key, runs a command with its token in \`KEYWARD_TOKEN\`, and revokes the key however the command ends. The token is
        never printed, and on GitHub Actions it is masked. The key also expires, which is what ends it if \`keyward\` itself
        is killed. So a command that takes over an hour needs \`--expires-in\`.`,
        `The command doesn't get your own credential. That is the old value of \`KEYWARD_TOKEN\`, \`KEYWARD_ID_TOKEN\`,
        \`KEYWARD_ID_TOKEN_FILE\`, \`KEYWARD_ROOT_KEY\`, GitHub's two \`ACTIONS_ID_TOKEN_REQUEST_*\` variables, and any variable
        that holds a copy of one.`,
        `It also doesn't get the job's other OIDC tokens, or the means to ask for one. These are \`*_OIDC_TOKEN\`,
        \`CIRCLE_OIDC_TOKEN_V2\`, \`CI_JOB_JWT*\`, \`TFC_WORKLOAD_IDENTITY_TOKEN*\`, \`*_OIDC_REQUEST_TOKEN\`, \`*_OIDC_REQUEST_URL\`,
        \`SYSTEM_ACCESSTOKEN\`, \`SYSTEM_OIDCREQUESTURI\`, \`BUILDKITE_AGENT_ACCESS_TOKEN\`, and any variable with a JWT that a
        trust could admit. \`run\` names on stderr those that it withheld. If the command needs one, say for its cloud, pass it
        on with \`--keep-env\`, but only if you would trust the command with the job's own rights.`,
        `This is no sandbox. A process of the same user can read its parent's environment, and files such as the one that
        \`AWS_WEB_IDENTITY_TOKEN_FILE\` names.`,
        `The exit code is the command's. It is 128 plus the signal's number if a signal ended the command, 127 if the command
        isn't found, and 126 if it can't be run. If the key can't be revoked, \`run\` says so and doesn't exit with 0.`,
        `SIGINT, SIGTERM, SIGHUP, SIGQUIT and SIGUSR2 reach the command once, whether they are sent to \`keyward\` alone or, like
        Ctrl-C, to its process group. An idle \`/bin/sh\` runs beside the command to tell the two apart. Without that shell
        each is passed on, except SIGINT and SIGQUIT at a terminal.`,
      ),
    )
    .usage("--scope <scope> [options] -- <command...>")
    .argument("<command...>", "the command and its own arguments, which `keyward` doesn't read as flags")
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
    paragraphs(
      `Prints the file, line and prefix of each token that it finds, and exits with 1 if there is any. It needs no service,
      since it knows a token by its checksum. A path that it can't read is named, and makes an otherwise clean scan exit with 2.`,
      `It reads files of any size, text or binary, UTF-16 included. It looks inside base64 and base64url, wrapped or not and two
      layers deep, as in a Kubernetes Secret. It doesn't follow symbolic links inside a folder, or unpack archives or git's
      objects. To scan a repository's history, pipe \`git log --all --patch\` to it.`,
      `\`--revoke\` needs the role \`admin\`, and also looks for the service's own format. It revokes the key of each token, even a
      key that is disabled or has expired. Its look-ups don't count as usage. The exit code is still 1, or that of the error
      if a request failed. To keep a key and end only its tokens, use \`keys rotate --leaked\` instead.`,
      `Some tokens are marked \`NOT REVOKED\`, with the reason. The root key must be replaced by a deploy. A token that has
      already ended needs nothing. Text that matches only a key's name, id or prefix is not proved to be its token, so look
      at that key yourself. A token that the service doesn't know may belong to a deleted key, another service, or an
      account that your credential doesn't cover.`,
    ),
    "keyward scan .",
    "git log --all --patch | keyward scan - --revoke",
    `keyward scan . --key-format '{"prefix":"ck_{env}_","length":32}'`,
  )
    .summary("find leaked tokens in files, and revoke their keys if asked")
    .argument("[path...]", "files and folders; - reads standard input", ["."])
    .addOption(
      repeatable(
        "--key-format <json>",
        "also look for tokens of this keyFormat, which is the only way to find imported ones; with no checksum, " +
          "a token is found by its shape, and only where it stands alone",
      ),
    )
    .option("--revoke", "revoke the key of each token found")
    .action(async (paths, flags) => (await import("../scan/index.ts")).scan(paths, flags));

  program
    .command("dev")
    .summary("run the service and a sample API on this machine")
    .description(
      paragraphs(
        "Runs the service, its console and a sample API on loopback, with no AWS account. Its first start prints " +
          "the root key. If you lose that, set `KEYWARD_ROOT_KEY`.",
        "The data folder survives `kill -9`, and one server can use it at a time. If another release has opened " +
          "it since the last start, the server migrates it before it answers.",
      ),
    )
    .option("--port <number>", "the port to listen on, on loopback; 0 takes a free one", port, 8787)
    .option("--data <folder>", "where keys are kept across restarts", ".keyward")
    .addOption(
      new Option(
        "--demo",
        "start with made-up customers, keys and usage, in a folder that is deleted afterwards",
      ).conflicts(["data", "config", "dynamodb", "upstream", "prepareRollback"]),
    )
    .option("--config <file>", "JSON with the settings of KeyService, and the authorizer's routes")
    .option(
      "--dynamodb <url>",
      "use another DynamoDB emulator in place of the embedded table; it gets dummy credentials, and each start " +
        "scans its table, keyward",
    )
    .option("--upstream <url>", "protect your own local server; the config's routes say which scope each path needs")
    .option("--prepare-rollback", "make the table ready for an older release, and exit")
    .addHelpText("after", examples("keyward dev", "keyward dev --demo", "keyward dev --upstream http://127.0.0.1:3000"))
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
        `where the API reads a token: its keyFrom, or one place such as '{"header":"apikey"}' (default: Bearer and x-api-key)`,
      ),
    )
    .option("--environment <name>", "whose keys the API takes: live or test (default: the credential's)")
    .option("--history", "wait until this run's check shows in usage history; with --api, the check through your API")
    .option("--history-timeout <duration>", "how long --history waits before it fails (default: 15m)")
    .action(async (flags) => (await import("../doctor/index.ts")).doctor(flags));
}
