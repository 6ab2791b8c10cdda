/** Every command refuses a token of the default format. Those that invite the mistake look out for other tokens too. */
import { type KeyFormat, tokenPattern } from "../../functions/rules/keys/token.ts";
import { LONGEST_HARMLESS, readQuery } from "../../functions/rules/search.ts";
import type { Keyward } from "../../provider/client/index.ts";

/** Whether the text has a long run of letters with digits among them, as most systems' tokens do and few names. */
export function looksLikeToken(query: string): boolean {
  const { text, isCut } = readQuery(query);
  const runs = isCut ? [] : (text.match(/[A-Za-z0-9]+/g) ?? []);
  return runs.some((run) => run.length > LONGEST_HARMLESS && /[a-z]\d+[a-z]/i.test(run));
}

export async function isTokenOfService(client: Keyward, text: string): Promise<boolean> {
  if (text.length <= LONGEST_HARMLESS) return false;
  return new RegExp(tokenPattern((await client.settings()).key_format as KeyFormat)).test(text);
}
