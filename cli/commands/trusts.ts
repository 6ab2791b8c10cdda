import { type Command, InvalidArgumentError, Option } from "commander";
import { UUID } from "../../functions/rules/search.ts";
import {
  accountOption,
  clearOption,
  command,
  idempotencyOption,
  limitOption,
  paragraphs,
  repeatable,
  scopeOption,
} from "./options.ts";

const actions = (): Promise<typeof import("../trusts/index.ts")> => import("../trusts/index.ts");

/** Anything else in a URL's path could be a token, on its way to an access log. */
function trustId(text: string): string {
  if (UUID.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("Give the id that `list` shows, which is a UUID, and never a name or a token.");
}

/** Like `command`, for a command that takes the id of one trust. */
function trustCommand(...definition: Parameters<typeof command>): Command {
  return command(...definition).argument("<id>", "the trust's id, which `trusts list` shows", trustId);
}

function withSettings(target: Command, isNew: boolean): Command {
  const needed = (option: Option): Option => option.makeOptionMandatory(isNew);
  return target
    .addOption(needed(new Option("--name <text>", "what people call it")))
    .addOption(
      needed(
        new Option("--role <role>", "what an admitted JWT may do on the management API: verifier, viewer or admin"),
      ),
    )
    .addOption(needed(scopeOption("the most that the keys it makes may do")))
    .option("--issuer <url>", "who signs the JWT, which must be one of the service's issuers")
    .option("--audience <text>", `the aud that the JWT must have${isNew ? " (default: KEYWARD_URL)" : ""}`)
    .addOption(
      repeatable(
        "--claim <name=value>",
        "a top-level claim that the JWT must have, and its value; repeat a name to allow several values",
      ),
    )
    .option("--max-key-lifetime <duration>", "the keys that it makes must expire within this time")
    .option("--allow-roles", "let it make keys that have a role, and write trusts");
}

export function defineTrusts(program: Command): void {
  const trusts = program
    .command("trusts")
    .summary("say which pipelines and people may sign in with a JWT")
    .description(
      "A trust lets a pipeline or a person sign in to an account with a JWT from their own platform, so that they need no stored secret.",
    );

  const create = command(
    trusts,
    "create",
    paragraphs(
      `Makes a trust, which admits each JWT that has the right issuer, audience and claims, and gives it a role. The issuer must
      already be in the service's setting \`issuers\`.`,
      `For a pipeline, give \`--github-repository-id\` or \`--gitlab-project-id\`, and the issuer and claims are filled in for you.
      The trust then admits jobs on the branch \`main\`, which on GitLab must be protected. A \`--claim\` replaces the
      filled-in claim of the same name. For your own installation of either, add \`--issuer\`.`,
      `For any other issuer, give \`--issuer\` and \`--claim\`. A hosted issuer signs JWTs for all of its customers, so include a
      claim that only your organization's have.`,
    ),
    "keyward trusts create --name deploy --github-repository-id 123 --role admin --scope catalog:write",
    "keyward trusts create --name staff --issuer $ISSUER --claim groups=platform --role viewer --scope none",
  ).summary("make a trust");
  withSettings(create, true)
    .addOption(accountOption("the account that it signs in to"))
    .addOption(idempotencyOption())
    .optionsGroup("For a pipeline, in place of --issuer and --claim:")
    .option(
      "--github-repository-id <number>",
      "admit the GitHub Actions jobs of this repository, whose id `gh api repos/OWNER/NAME --jq .id` prints",
    )
    .addOption(
      new Option(
        "--gitlab-project-id <number>",
        "admit the GitLab CI jobs of the project with this numeric id",
      ).conflicts(["githubRepositoryId", "event"]),
    )
    .addOption(repeatable("--branch <name>", "admit only jobs on this branch, in place of main"))
    .addOption(
      repeatable(
        "--event <name>",
        "on GitHub, admit only jobs that this event started, in place of push, workflow_dispatch and schedule; " +
          "never add pull_request_target, which runs for forks",
      ),
    )
    .option("--environment <name>", "admit only jobs that deploy to this environment")
    .action(async (flags) => (await actions()).create(flags));

  command(
    trusts,
    "list",
    "Lists the trusts of one account, and not those of the accounts below it.",
    "keyward trusts list --account acme",
  )
    .summary("list an account's trusts")
    .addOption(accountOption("the account whose trusts to list"))
    .addOption(limitOption("all"))
    .action(async (flags) => (await actions()).list(flags));

  trustCommand(trusts, "get", "Shows which JWTs a trust admits, and what they may do.", "keyward trusts get $ID")
    .summary("show a trust")
    .action(async (id, flags) => (await actions()).get(id, flags));

  const update = trustCommand(
    trusts,
    "update",
    paragraphs(`Changes the settings that you name, and keeps the others. \`--claim\` replaces the values of the claims that it names, and
      leaves the other claims as they are. To drop a claim, use \`--remove-claim\`.`),
    "keyward trusts update $ID --claim ref=refs/heads/main --claim ref=refs/heads/release",
  ).summary("change a trust");
  withSettings(update, false)
    .option("--no-allow-roles", "undo --allow-roles")
    .addOption(repeatable("--remove-claim <name>", "stop checking a claim"))
    .addOption(clearOption("max-key-lifetime"))
    .action(async (id, flags) => (await actions()).update(id, flags));

  trustCommand(
    trusts,
    "delete",
    "Deletes a trust, so that it admits no more JWTs. The keys that were made through it go on working.",
    "keyward trusts delete $ID",
  )
    .summary("end a trust")
    .action(async (id, flags) => (await actions()).remove(id, flags));
}
