/** Flags that several commands share. Values are judged by the service, so only their form is read here. */
import { type Command, InvalidArgumentError, Option } from "commander";

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

/** A description for the help and the manual. Each text is one paragraph, whose line breaks only keep the source narrow. */
export function paragraphs(...texts: string[]): string {
  return texts.map((text) => text.replace(/\s*\n\s*/g, " ")).join("\n\n");
}

/** A command that prints a result. */
export function command(parent: Command, usage: string, description: string, ...samples: string[]): Command {
  return parent
    .command(usage)
    .description(description)
    .option("--json", "print JSON, for scripts")
    .addHelpText("after", examples(...samples));
}

/** A flag that collects its values. Any other flag that takes a value may be given only once. */
class RepeatableOption extends Option {}

export function repeatable(flags: string, description: string, read = (text: string): string => text): Option {
  return new RepeatableOption(flags, `${description} (repeatable)`).argParser((text, earlier: string[] = []) => [
    ...earlier,
    read(text),
  ]);
}

/** For a command and all below it. Commander would keep a flag's last value, and drop the others in silence. */
export function refuseRepeats(target: Command): void {
  for (const option of target.options) {
    if (option instanceof RepeatableOption || !(option.required || option.optional)) continue;
    let times = 0;
    target.on(`option:${option.name()}`, () => {
      if (++times > 1) target.error(`${option.long} takes one value, and was given more than once.`);
    });
  }
  for (const child of target.commands) refuseRepeats(child);
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

/** No name is longer, and an empty text would match every imported key that has no prefix. */
export function keyName(text: string): string {
  if (text.trim() && text.length <= 200) return text;
  throw new InvalidArgumentError("Give a key's id, its name or its displayed prefix.");
}

export function scopeOption(purpose: string): Option {
  return repeatable("--scope <scope>", `${purpose}: resource:action, or one of full, read-only and none`);
}

export function accountOption(purpose: string): Option {
  return new Option("--account <id>", `${purpose} (default: the credential's own)`);
}

export function limitOption(byDefault: number | "all"): Option {
  return new Option("--limit <number>", "the most rows to show, or all")
    .argParser((text) => (text === "all" ? Number.POSITIVE_INFINITY : wholeNumber(text)))
    .default(byDefault === "all" ? Number.POSITIVE_INFINITY : byDefault, String(byDefault));
}

export function clearOption(...settings: string[]): Option {
  return repeatable("--clear <setting>", `remove a setting: ${settings.join(", ")}`, (text) => {
    if (!settings.includes(text)) throw new InvalidArgumentError(`Give one of ${settings.join(", ")}.`);
    return text;
  });
}

export function idempotencyOption(kept = "24 hours"): Option {
  return new Option(
    "--idempotency-key <text>",
    `makes a retry safe: a repeat with the same text within ${kept} changes nothing, and exits with 5`,
  );
}

export function withSwitch(target: Command, what: string): Command {
  return target
    .option("--disable", `refuse ${what} until it is enabled`)
    .addOption(new Option("--enable", "undo --disable").conflicts("disable"));
}

export function withExpiry(target: Command, byDefault: string): Command {
  return target
    .option(
      "--expires-in <duration>",
      `how long from now the key expires, such as 15m, 24h or 90d (default: ${byDefault})`,
    )
    .addOption(
      new Option(
        "--expires-at <when>",
        "when the key expires: a date such as 2030-01-31, which means the start of that day in UTC, or a time such as 2030-01-31T12:00:00Z",
      ).conflicts("expiresIn"),
    );
}

/** `byWhom` says who shares the limits, if they are not one key's. */
export function withLimits(target: Command, byWhom = ""): Command {
  return target
    .option(
      "--rate-limit <limit/window>",
      `the most checks in each window of time${byWhom}, such as 30/hour or 100/15m`,
    )
    .option(
      "--quota <limit/period>",
      `the most checks in each day, week or month in UTC, or in total${byWhom}, such as 1000/month or 1000/total`,
    );
}

export function withKeySettings(target: Command): Command {
  return withLimits(target)
    .addOption(
      repeatable(
        "--limit <name=limit>",
        "a further rate limit or quota with a name, such as burst=10/1s, up to 8 in all; one such as " +
          "exports=5/day,only-when-named counts only the checks that name it",
      ),
    )
    .option("--prepaid", "make each check spend from the key's credits, which start at 0")
    .option("--role <role>", "what it may do on Keyward's management API: verifier, viewer or admin")
    .addOption(repeatable("--allowed-ip <range>", "accept it only from this address or range, such as 203.0.113.0/24"))
    .option("--description <text>", "what it is for")
    .option("--group <text>", "a label to list keys by")
    .option("--metadata <json>", "a JSON object that the protected API receives")
    .option("--declared-in <text>", "the code that declares it, such as a Pulumi stack");
}

export function withNewKeySettings(target: Command): Command {
  return withKeySettings(
    target.addOption(scopeOption("what it may do on your API, which is required unless it has a --role")),
  )
    .addOption(accountOption("the account that it belongs to"))
    .option("--managed-by <account>", "name your own account here to stop the key's account from changing it")
    .option("--environment <name>", "live or test (default: live)");
}
