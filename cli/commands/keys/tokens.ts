/** The commands that hand out a token, or end one. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { clearOption, command, idempotencyOption, paragraphs, withExpiry, withNewKeySettings } from "../options.ts";
import { changeCommand } from "./options.ts";

const actions = (): Promise<typeof import("../../keys/issue.ts")> => import("../../keys/issue.ts");

/** Anything else could be the token itself, on its way into a URL. */
function tokenId(text: string): string {
  if (/^[0-9a-f]{16}$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("Give the token's id that `keys get` shows, and never the token or its prefix.");
}

function withTokenOutput(target: Command): Command {
  return target
    .option(
      "--github-output <name>",
      "on GitHub Actions, print no token, but put it in this step output, and its key's id in the output <name>_id",
    )
    .addOption(idempotencyOption());
}

export function defineTokens(keys: Command): void {
  const create = command(
    keys,
    "create",
    paragraphs(
      `Makes a key and prints only its token, so that a script can capture it. The token can't be shown again. The key's
      id and expiry go to stderr. With \`--json\` it prints the whole key instead, with the token in the field \`key\`.`,
      `Say what the key may do with \`--scope\`, for your own API, or with \`--role\`, for Keyward's management API. A key
      with a role and no \`--scope\` has no scopes, so give an admin key the scopes that it should be able to hand out.`,
      `On GitHub Actions, the token is masked in the job's log. The mask is written to stderr, so don't redirect that.`,
    ),
    "keyward keys create --name ci --scope catalog:read --scope agents:write --expires-in 90d",
    "keyward keys create --name trial --account acme --scope read-only --rate-limit 30/hour --expires-at 2031-05-01",
    "keyward keys create --name support --role viewer --json",
  )
    .summary("make a key, and print only its token")
    .requiredOption("--name <text>", "what people call it, which needn't be unique");
  withTokenOutput(withExpiry(withNewKeySettings(create), "never"))
    .option("--disable", "make it disabled, to be enabled later")
    .action(async (flags) => (await actions()).create(flags));

  const rotate = changeCommand(
    keys,
    "rotate",
    paragraphs(
      `Gives a key a new token and prints only that, as \`keys create\` does. The key keeps its id, settings and counts. The
      token that is replaced works for another 24 hours, or for \`--overlap\`, so that its caller has time to switch.
      Tokens from earlier rotations keep the overlap that they have.`,
      `After a leak, add \`--leaked\`, which ends every token but the new one at once. If a new token was lost before anyone
      used it, rotate again with \`--overlap 0s\`, which ends only the lost one. To bring back a key that has expired,
      rotate it with a new expiry.`,
      `It says on stderr when the key expires, and which earlier tokens have not ended. If it can't list those, it says so
      and still exits with 0.`,
    ),
    "keyward keys rotate ci --overlap 1h",
    "keyward keys rotate kw_live_a1B2 --leaked",
  )
    .summary("give a key a new token, and print only that")
    .option("--overlap <duration>", "how long the token that it replaces still works (default: 24h)")
    .addOption(new Option("--leaked", "end every earlier token now").conflicts("overlap"));
  withTokenOutput(withExpiry(rotate, "unchanged").addOption(clearOption("expiry"))).action(async (key, flags) =>
    (await actions()).rotate(key, flags),
  );

  changeCommand(
    keys,
    "end-token",
    paragraphs(
      `Ends one token that a rotation replaced, without waiting for the end of its overlap. The key's other tokens go on
      working. The current token can't be ended this way: rotate or revoke the key instead.`,
    ),
    "keyward keys end-token ci $TOKEN_ID",
  )
    .summary("end one of a key's earlier tokens now")
    .argument("<token_id>", "the token's id, which `keys get` shows", tokenId)
    .action(async (key, token, flags) => (await import("../../keys/change.ts")).endToken(key, token, flags));
}
