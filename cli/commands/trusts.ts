import { type Command, Option } from "commander";
import {
  accountOption,
  clearOption,
  command,
  commandOn,
  idempotencyOption,
  limitOption,
  repeatable,
  scopeOption,
} from "./options.ts";

const actions = (): Promise<typeof import("../trusts/index.ts")> => import("../trusts/index.ts");

const trustCommand = commandOn("trust");

function withSettings(target: Command, isNew: boolean): Command {
  const needed = (option: Option): Option => option.makeOptionMandatory(isNew);
  return target
    .addOption(needed(new Option("--name <text>", "what people call it")))
    .addOption(needed(new Option("--role <role>", "what an admitted token may do: verifier, viewer or admin")))
    .addOption(needed(scopeOption("the most that its keys may do")))
    .option("--issuer <url>", "one of the service's issuers")
    .option("--audience <text>", `the token's aud${isNew ? " (default: KEYWARD_URL)" : ""}`)
    .addOption(repeatable("--claim <name=value>", "a claim, and a value that is allowed for it"))
    .option("--max-key-lifetime <duration>", "its keys must expire within this time")
    .option("--allow-roles", "let it make keys that have a role, and write trusts");
}

export function defineTrusts(program: Command): void {
  const trusts = program.command("trusts").description("say which pipelines and people may sign in with a JWT");

  const create = command(
    trusts,
    "create",
    "make a trust",
    "keyward trusts create --name deploy --github-repository-id 123 --role admin --scope catalog:write",
    "keyward trusts create --name staff --issuer $ISSUER --claim groups=platform --role viewer --scope none",
  );
  withSettings(create, true)
    .addOption(accountOption("the account that it signs in to"))
    .addOption(idempotencyOption())
    .optionsGroup("For a pipeline, in place of --issuer and --claim:")
    .option("--github-repository-id <number>", "admit this repository's GitHub Actions jobs")
    .addOption(
      new Option("--gitlab-project-id <number>", "admit this project's GitLab CI jobs").conflicts([
        "githubRepositoryId",
        "event",
      ]),
    )
    .addOption(repeatable("--branch <name>", "only on this branch; main by default"))
    .addOption(repeatable("--event <name>", "GitHub: only for this; push, workflow_dispatch and schedule by default"))
    .option("--environment <name>", "only jobs that deploy to this environment")
    .action(async (flags) => (await actions()).create(flags));

  command(trusts, "list", "list an account's trusts", "keyward trusts list --account acme")
    .addOption(accountOption("whose trusts"))
    .addOption(limitOption("all"))
    .action(async (flags) => (await actions()).list(flags));

  trustCommand(trusts, "get", "show a trust", "keyward trusts get $ID").action(async (id, flags) =>
    (await actions()).get(id, flags),
  );

  const update = trustCommand(
    trusts,
    "update",
    "change a trust; claims that aren't named stay",
    "keyward trusts update $ID --claim ref=refs/heads/main --claim ref=refs/heads/release",
  );
  withSettings(update, false)
    .option("--no-allow-roles", "undo --allow-roles")
    .addOption(repeatable("--remove-claim <name>", "stop checking a claim"))
    .addOption(clearOption("max-key-lifetime"))
    .action(async (id, flags) => (await actions()).update(id, flags));

  trustCommand(trusts, "delete", "end a trust; the keys that it made stay", "keyward trusts delete $ID").action(
    async (id, flags) => (await actions()).remove(id, flags),
  );
}
