import { type Command, InvalidArgumentError, Option } from "commander";
import { SOURCE_NAMES } from "../import/sources/names.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import {
  accountOption,
  clearOption,
  command,
  commandOn,
  defineReplenishing,
  idempotencyOption,
  limitOption,
  repeatable,
  scopeOption,
  wholeNumber,
  withExpiry,
  withKeySettings,
  withLimits,
  withNewKeySettings,
  withSwitch,
} from "./options.ts";

const actions = (): Promise<typeof import("../keys/index.ts")> => import("../keys/index.ts");

const keyCommand = commandOn("key");

/** Anything else could be the token itself, on its way into a URL. */
function tokenId(text: string): string {
  if (/^[0-9a-f]{16}$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("Give the token's id that `keys get` shows, and never the token or its prefix.");
}

function withTokenOutput(target: Command): Command {
  return target
    .option("--github-output <name>", "put the token in this step output and its key's id in <name>_id, not on stdout")
    .addOption(idempotencyOption());
}

function withAgeFilters(target: Command): Command {
  return target
    .option("--older-than <duration>", "made or last rotated at least this long ago")
    .option("--unused-for <duration>", "not used for this long")
    .option("--expires-within <duration>", "expiring within this time")
    .option("--group <text>", "only keys of this group");
}

function defineChanges(keys: Command): void {
  const create = command(
    keys,
    "create",
    "make a key, and print only its token",
    "keyward keys create --name ci --scope catalog:read --scope agents:write --expires-in 90d",
    "keyward keys create --name dashboard --scope read-only --rate-limit 100/1m --json",
  ).requiredOption("--name <text>", "what people call it");
  withTokenOutput(withExpiry(withNewKeySettings(create), "never"))
    .option("--disable", "make it disabled, to be enabled later")
    .action(async (flags) => (await actions()).create(flags));

  const update = keyCommand(
    keys,
    "update",
    "change a key's settings, and keep its token",
    "keyward keys update $ID --scope catalog:read --clear quota",
    "keyward keys update $ID --disable",
  )
    .option("--name <text>", "what people call it")
    .addOption(scopeOption("replace what it may do"));
  withSwitch(withExpiry(withKeySettings(update), "unchanged"), "the key")
    .addOption(
      clearOption(
        "rate-limit",
        "quota",
        "limits",
        "prepaid",
        "role",
        "allowed-ip",
        "description",
        "group",
        "metadata",
        "declared-in",
        "expiry",
      ),
    )
    .action(async (id, flags) => (await actions()).update(id, flags));

  const rotate = keyCommand(
    keys,
    "rotate",
    "give a key a new token, and print only that",
    "keyward keys rotate $ID --overlap 1h",
    "keyward keys rotate $ID --leaked",
  )
    .option("--overlap <duration>", "how long the token that it replaces still works (default: 24h)")
    .addOption(new Option("--leaked", "end every earlier token now: the answer to a leak").conflicts("overlap"));
  withTokenOutput(withExpiry(rotate, "unchanged").addOption(clearOption("expiry"))).action(async (id, flags) =>
    (await actions()).rotate(id, flags),
  );

  keyCommand(keys, "end-token", "end one of a key's earlier tokens now", "keyward keys end-token $ID $TOKEN_ID")
    .argument("<token_id>", "the token's id, which `keys get` shows", tokenId)
    .action(async (id, token, flags) => (await import("../keys/earlier-tokens.ts")).endToken(id, token, flags));

  defineReplenishing("key", (...definition) => keyCommand(keys, ...definition));

  keyCommand(keys, "revoke", "end a key for good, and keep its record", "keyward keys revoke $ID").action(
    async (id, flags) => (await actions()).revoke(id, flags),
  );

  keyCommand(keys, "delete", "remove the record of a revoked key", "keyward keys delete $ID --force")
    .option("--force", "revoke it first")
    .action(async (id, flags) => (await actions()).remove(id, flags));
}

function defineReads(keys: Command): void {
  const list = command(
    keys,
    "list",
    "list an account's keys, newest first",
    "keyward keys list --status active --expires-within 14d",
    "keyward keys list --metadata tier=gold",
  )
    .addOption(accountOption("whose keys"))
    .option("--status <status>", "active, disabled, expired or revoked")
    .addOption(repeatable("--metadata <name=value>", "only keys whose metadata has this value"));
  withAgeFilters(list)
    .addOption(limitOption("all"))
    .action(async (flags) => (await actions()).list(flags));

  keyCommand(
    keys,
    "get",
    "show a key with its problem, limits, tokens and latest refusals",
    "keyward keys get $ID",
  ).action(async (id, flags) => (await import("../keys/get.ts")).get(id, flags));

  command(
    keys,
    "verify",
    "check the token on standard input; exit 1 if it is refused",
    'echo "$API_KEY" | keyward keys verify --scope catalog:read --method GET',
  )
    .option("--scope <scope>", "what the request needs: resource:action, or a bare resource")
    .option("--method <method>", "the request's HTTP method, which a read-only key needs")
    .option("--ip <address>", "the caller's address, which a key with allowed addresses needs")
    .option("--environment <name>", "live or test (default: live)")
    .option("--cost <number>", "how much of its limits to spend; 0 spends nothing (default: 1)", wholeNumber)
    .addOption(repeatable("--limit <name>", "a limit that counts only when it is named"))
    .allowExcessArguments()
    .action(async (flags, { args }: Command) => {
      if (args.some((arg) => arg !== "-"))
        throw new UsageError("A token is never taken as an argument. Pipe it to this command.");
      await (await actions()).verify(flags);
    });
}

function defineBulk(keys: Command): void {
  const audit = command(
    keys,
    "audit",
    "list active keys that break any rule, in every account; exit 1 if there are some",
    "keyward keys audit --older-than 90d --unused-for 30d",
  );
  withAgeFilters(audit)
    .addOption(accountOption("look at this account and those below it"))
    .action(async (flags) => (await import("../keys/audit.ts")).audit(flags));

  const importing = command(
    keys,
    "import",
    "bring in another system's keys by their hashes; exit 1 if a row is bad",
    'echo "$TOKEN" | keyward keys import keys.csv --scope catalog:read --check-token --dry-run',
    "aws apigateway get-api-keys --include-values | keyward keys import - --scope full",
  )
    .argument("<file>", "CSV, JSON or JSON Lines; - reads standard input")
    .option("--dry-run", "show what each row becomes, and store nothing")
    .option("--check-token", "read a token that you know from standard input, and stop unless a row matches it")
    .option("--update", "give keys that were imported before the settings of their rows")
    .option("--reimport-deleted", "import again the rows whose keys were deleted, so that their tokens work again")
    .optionsGroup("Reading the file:")
    .addOption(new Option("--from <source>", "whose file it is (default: by its layout)").choices(SOURCE_NAMES))
    .addOption(repeatable("--column <field=name>", "read a column as a field, such as hash=secret_digest"))
    .addOption(repeatable("--ignore-column <name>", "leave a column out"))
    .addOption(
      new Option("--key-is <kind>", "what a column named key, token or value holds").choices(["hash", "plaintext"]),
    )
    .optionsGroup("For rows that have none:")
    .addOption(scopeOption("what the key may do"))
    .option("--account <id>", "its account (default: root)")
    .option("--environment <name>", "live or test (default: live)")
    .option("--group <text>", "a label to list keys by");
  withLimits(importing).action(async (file, flags) => (await import("../import/index.ts")).importKeys(file, flags));
}

export function defineKeys(program: Command): void {
  const keys = program.command("keys").description("create, list, change, check, import and audit keys");
  for (const define of [defineChanges, defineReads, defineBulk]) define(keys);
}
