/** The commands that work on many keys at once. */
import { type Command, Option } from "commander";
import { SOURCE_NAMES } from "../../import/sources/names.ts";
import { accountOption, command, paragraphs, repeatable, scopeOption, withLimits } from "../options.ts";
import { withAgeFilters } from "./options.ts";

function defineAudit(keys: Command): void {
  const audit = command(
    keys,
    "audit",
    paragraphs(
      `Lists each key that breaks any one of the rules that you give, in every account that your credential covers, and
      exits with 1 if there are some. The rules are \`--older-than\`, \`--unused-for\` and \`--expires-within\`. A disabled key
      counts, since it can be enabled again, and a revoked or expired key doesn't.`,
      `It makes about one request for each account that has active keys, up to 8 at once and 250 a second, and slows down if
      the gateway throttles it. It waits out your credential's own rate limit, for up to a minute at a time. Ages are
      judged by your machine's clock, except in an account with over 100 keys, where the service judges them.`,
    ),
    "keyward keys audit --older-than 90d --unused-for 30d",
  ).summary("list the keys that are too old, unused or about to expire");
  withAgeFilters(audit)
    .addOption(accountOption("look only at this account and those below it"))
    .action(async (flags) => (await import("../../keys/audit.ts")).audit(flags));
}

function defineImport(keys: Command): void {
  const importing = command(
    keys,
    "import",
    paragraphs(
      `Brings in another system's keys, so that their callers can go on using the same tokens. It needs an admin of the
      account \`root\`. Only hashes are sent: a token in the file is hashed on your machine. Start with \`--dry-run\` and
      \`--check-token\`, and read the warnings.`,
      `Bad rows are reported by line, the rest go in, and the exit code is then 1. It is safe to run again, since no key is
      imported twice. A column that it doesn't know stops the import before anything is sent, because that column might
      restrict a key. Say what it holds with \`--column\`, or leave it out with \`--ignore-column\`.`,
      `With \`--json\` it prints the counts, the \`source\` and the \`rows\`. Each row has its \`line\`, any \`warnings\`, and a
      \`status\` of \`imported\`, \`exists\`, \`skipped\` or \`failed\`. A dry run adds \`becomes\` and \`dropped\`.`,
    ),
    'echo "$TOKEN" | keyward keys import keys.csv --scope catalog:read --check-token --dry-run',
    "aws apigateway get-api-keys --include-values | keyward keys import - --scope full",
  )
    .summary("bring in another system's keys by their hashes")
    .argument(
      "<file>",
      "CSV with a header, JSON or JSON Lines, up to 64 MB and perhaps gzipped; - reads standard input",
    )
    .option("--dry-run", "show what each row becomes, and store nothing")
    .option(
      "--check-token",
      "read a token that works today from standard input, and send nothing unless a row matches it; " +
        "this is the only way to notice hashes that have a salt or a pepper",
    )
    .option(
      "--update",
      "give keys that were imported before the settings of their rows, over any edit made since, " +
        "and disable those whose rows have ended",
    )
    .option(
      "--reimport-deleted",
      "make a new key for every row whose key was deleted, so that its token works again; give only the rows that you mean",
    )
    .optionsGroup("Reading the file:")
    .addOption(
      new Option(
        "--from <source>",
        "the system that exported it, which is otherwise told by the layout of a whole export",
      ).choices(SOURCE_NAMES),
    )
    .addOption(
      repeatable(
        "--column <field=name>",
        "read a column as a field, such as hash=secret_digest; metadata=NAME keeps a column in the key's metadata",
      ),
    )
    .addOption(repeatable("--ignore-column <name>", "leave a column out"))
    .addOption(
      new Option(
        "--key-is <kind>",
        "what a column named key, token or value holds, which you must say if it could be a hash",
      ).choices(["hash", "plaintext"]),
    )
    .optionsGroup("For rows that have none:")
    .addOption(scopeOption("what the key may do on your API"))
    .option("--account <id>", "the account that the key belongs to, which must exist (default: root)")
    .option("--environment <name>", "live or test (default: live)")
    .option("--group <text>", "a label to list keys by");
  withLimits(importing).action(async (file, flags) => (await import("../../import/index.ts")).importKeys(file, flags));
}

export function defineBulk(keys: Command): void {
  defineAudit(keys);
  defineImport(keys);
}
