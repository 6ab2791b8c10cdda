/** Flags that several commands share. Values are judged by the service, so only their form is read here. */
import { type Command, InvalidArgumentError, Option } from "commander";

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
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

/** Anything else in a URL's path could be a token, on its way to an access log. */
export function uuid(text: string): string {
  if (/^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("Give the id that `list` shows, which is a UUID, and never a name or a token.");
}

export function scopeOption(purpose: string): Option {
  return repeatable("--scope <scope>", `${purpose}: resource:action, full, read-only or none`);
}

export function accountOption(purpose: string): Option {
  return new Option("--account <id>", `${purpose} (default: the credential's own)`);
}

export function limitOption(byDefault: number | "all"): Option {
  return new Option("--limit <number>", "the most to show, or all")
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
  return new Option("--idempotency-key <text>", `a repeat with the same text within ${kept} changes nothing`);
}

export function withSwitch(target: Command, what: string): Command {
  return target
    .option("--disable", `refuse ${what} until it is enabled`)
    .addOption(new Option("--enable", "undo --disable").conflicts("disable"));
}

export function withExpiry(target: Command, byDefault: string): Command {
  return target
    .option("--expires-in <duration>", `such as 15m, 24h or 90d (default: ${byDefault})`)
    .addOption(new Option("--expires-at <time>", "such as 2030-01-31T12:00:00Z").conflicts("expiresIn"));
}

export function withLimits(target: Command): Command {
  return target
    .option("--rate-limit <limit/window>", "such as 100/1m")
    .option("--quota <limit/period>", "such as 1000/day, 1000/week, 1000/month or 1000/total");
}

export function withKeySettings(target: Command): Command {
  return withLimits(target)
    .addOption(
      repeatable(
        "--limit <name=limit>",
        "all of its named limits, such as burst=10/1s or exports=5/day,only-when-named",
      ),
    )
    .option("--prepaid", "each check spends from its balance of credits")
    .option("--role <role>", "its rights on the management API: verifier, viewer or admin")
    .addOption(repeatable("--allowed-ip <range>", "an address or range that may use it"))
    .option("--description <text>", "what it is for")
    .option("--group <text>", "a label to list keys by")
    .option("--metadata <json>", "a JSON object that the protected API receives")
    .option("--declared-in <text>", "the code that declares it");
}

export function withNewKeySettings(target: Command): Command {
  return withKeySettings(target.addOption(scopeOption("what it may do").makeOptionMandatory()))
    .addOption(accountOption("the account that it belongs to"))
    .option("--managed-by <account>", "who may change it: its own account, or the credential's")
    .option("--environment <name>", "live or test (default: live)");
}

/** Like `command`, for commands that take the id of one key or trust. */
export function commandOn(noun: "key" | "trust"): typeof command {
  return (...definition) => command(...definition).argument("<id>", `the ${noun}'s id`, uuid);
}

function amount(text: string): number {
  if (!/^[+-]?\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number, such as 1000 or -50.");
  return Number(text);
}

/** `credits` and `reset-usage`, which keys and accounts both have. `define` makes a command that takes one's id. */
export function defineReplenishing(
  noun: "key" | "account",
  define: (name: string, description: string, sample: string) => Command,
): void {
  const actions = (): Promise<typeof import("../credits/add-and-reset.ts")> => import("../credits/add-and-reset.ts");
  const sample = (name: string): string => `keyward ${noun}s ${name} ${noun === "key" ? "$ID" : "acme"}`;
  define(
    "credits",
    `add to a prepaid ${noun}'s balance`,
    `${sample("credits")} --add 1000 --idempotency-key invoice-17`,
  )
    .requiredOption("--add <number>", "how many; a negative number takes them away, down to 0", amount)
    .addOption(idempotencyOption("400 days"))
    .action(async (id, flags) => (await actions()).addCredits(noun, id, flags));
  define("reset-usage", `start the ${noun}'s own counters again, and leave its credits`, sample("reset-usage"))
    .addOption(idempotencyOption())
    .action(async (id, flags) => (await actions()).resetUsage(noun, id, flags));
}
