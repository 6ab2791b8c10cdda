/** Keeps secrets out of arguments, and out of what is said about arguments. */
import { DEFAULT_KEY_FORMAT, tokenPattern } from "../../functions/rules/keys/token.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { note } from "../terminal/output.ts";

const TOKEN = new RegExp(tokenPattern(DEFAULT_KEY_FORMAT));
const JWT = /\beyJ[\w-]+\.eyJ[\w-]+\./;
/** A shorter value is no credential, and could be part of any word. */
export const SHORTEST_SECRET = 16;

const WHERE_SECRETS_GO =
  "Put your credential in KEYWARD_TOKEN, pipe a token to `keyward search` or `keyward keys verify`, and name a key by its id, its name or its displayed prefix.";

export function refuseSecrets(args: string[], env: NodeJS.ProcessEnv): void {
  const own = env.KEYWARD_TOKEN?.trim() ?? "";
  const isSecret = (arg: string): boolean =>
    TOKEN.test(arg) ||
    (own.length >= SHORTEST_SECRET && arg.includes(own)) ||
    // A JWT among the arguments of the command that `run` starts is for some other service.
    (args[0] !== "run" && JWT.test(arg));
  const index = args.findIndex(isSecret);
  if (index < 0) return;
  throw new UsageError(
    `Argument ${index + 1} holds a token, which shell history and the process list would keep. ${WHERE_SECRETS_GO}`,
  );
}

/** Commander quotes what it can't parse, and that may be a token of a format that we can't recognise. */
export function explainMisuse(message: string): void {
  const withoutValues = message
    .replace(/^error: /, "")
    .replace(/^command-argument value '.*' is invalid for argument '(\w+)'/s, "<$1> is invalid")
    .replace(/ argument '.*' is invalid/s, " is invalid")
    .replace(/^(unknown \w+) '(.*)'/s, (_all, what: string, given: string) => {
      const name = /^(?:--)?[a-z-]{1,20}(?==|$)/.exec(given)?.[0];
      return name ? `${what} '${name}'` : what;
    })
    .trim()
    .replaceAll("\n", " ");
  note(`keyward: ${withoutValues}`);
  note("Add --help to see the flags and some examples.");
}
