/** The reference for the command, from the same definitions as its `--help`. */
import type { Argument, Command, Option } from "commander";
import { buildProgram } from "../../cli/commands/index.ts";
import { code, linkTo, paragraphs, sentence, table } from "./markdown.ts";

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

function leavesOf(command: Command): Command[] {
  return command.commands.length > 0 ? command.commands.flatMap(leavesOf) : [command];
}

/** The examples and other text that `--help` prints last. Commander gives no way to read it but to listen. */
function closingHelp(command: Command): string {
  let text = "";
  const write = (part: string): void => {
    text += part;
  };
  (command as unknown as NodeJS.EventEmitter).emit("afterHelp", { error: false, command, write });
  return text.trim() && `\`\`\`text\n${text.trim()}\n\`\`\``;
}

/** Help is plain text, in which Markdown would take `<name>` for a tag. */
function asMarkdown(text: string): string {
  return text.replace(/`[^`]*`|[<*]/g, (found) => (found.length > 1 ? found : `\\${found}`));
}

function sectionOf(command: Command): string {
  const help = command.createHelp();
  const row = (term: string, text: string): string[] => [code(term), asMarkdown(sentence(text))];
  const flags = help.visibleOptions(command).filter(({ long }) => long !== "--help");
  return paragraphs(
    `### ${fullName(command)}`,
    code(help.commandUsage(command)),
    asMarkdown(sentence(command.description())),
    table(
      ["Argument or flag", "Meaning"],
      [
        ...command.registeredArguments.map((one: Argument) => row(one.name(), help.argumentDescription(one))),
        ...flags.map((one: Option) => row(one.flags, help.optionDescription(one))),
      ],
    ),
    closingHelp(command),
  );
}

export function commands(): string {
  const program = buildProgram();
  const all = leavesOf(program);
  const index = all.map((one) => [linkTo(fullName(one)), asMarkdown(sentence(one.summary() || one.description()))]);
  return paragraphs(closingHelp(program), "## Commands", table(["Command", "Use it to"], index), ...all.map(sectionOf));
}
