/** The commands that have no subcommands, apart from those in search-and-usage.ts. */
import { type Command, InvalidArgumentError, Option } from "commander";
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
    .addOption(
      new Option(
        "--demo",
        "start with made-up customers, keys and usage, in a folder that is deleted afterwards",
      ).conflicts(["data", "config", "dynamodb", "upstream", "prepareRollback"]),
    )
    .option("--config <file>", "JSON with the settings of KeyService, and the authorizer's routes")
    .option("--dynamodb <url>", "use this DynamoDB endpoint in place of the embedded table; each start scans it")
    .option("--upstream <url>", "protect your own local server; the config's routes say which scope each path needs")
    .option("--prepare-rollback", "make the table ready for an older release, and exit")
    .addHelpText("after", examples("keyward dev", "keyward dev --demo", "keyward dev --upstream http://127.0.0.1:3000"))
    .action(async (flags) => (await import("../dev.ts")).dev(flags));

  command(
    program,
    "doctor",
    "try a deployed service, and a route of your API, with short-lived keys, and say what fails",
    "keyward doctor",
    "keyward doctor --api https://api.example.com/catalog --scope catalog:read",
    `keyward doctor --api wss://chat.example.com --scope chat --key-from '{"subprotocol":"api-key"}'`,
  )
    .option("--api <url>", "a protected route to try as well")
    .option("--scope <scope>", "the scope that the route needs")
    .option("--method <name>", "the method to send, several times and with no body (default: GET)")
    .addOption(repeatable("--key-from <json>", "a place of the API's keyFrom, or the whole list"))
    .option("--environment <name>", "whose keys the API takes: live or test (default: the credential's)")
    .action(async (flags) => (await import("../doctor/index.ts")).doctor(flags));
}
