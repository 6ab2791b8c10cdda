import { describe, expect, it, onTestFinished } from "vitest";
import { buildProgram } from "../../cli/commands/index.ts";
import { useService } from "../support/service.ts";
import { commandFor, folderWith, proxyFor } from "./keyward.ts";

const service = useService();
const keyward = commandFor(service);

const PAIRS = [
  ["first", "second"],
  ["41001", "41002"],
  ["01900000-0000-7000-8000-000000000001", "01900000-0000-7000-8000-000000000002"],
];

/** Two values that the flag accepts, so that only the repeat can be at fault. */
function valuesFor(option) {
  if (option.long === "--clear") return Array(2).fill(/: ([\w-]+)/.exec(option.description)[1]);
  const isAccepted = (value) => {
    try {
      option.parseArg?.(value);
      return true;
    } catch {
      return false;
    }
  };
  return option.argChoices?.slice(0, 2) ?? PAIRS.find((pair) => pair.every(isAccepted));
}

function flagsOf(command, path = []) {
  const own = command.options
    .filter((option) => !option.isBoolean() && !option.negate)
    .map((option) => {
      const [first, second] = valuesFor(option);
      const args = [option.long, first, `${option.long}=${second}`];
      return { name: [...path, option.long].join(" "), command, path, option, args, values: [first, second] };
    });
  return [...own, ...command.commands.flatMap((child) => flagsOf(child, [...path, child.name()]))];
}

const FLAGS = flagsOf(buildProgram());
// By what the help promises, not by how the command tells them apart.
const isRepeatable = ({ option }) => option.description.endsWith("(repeatable)");
const SINGLE = FLAGS.filter((flag) => !isRepeatable(flag));
const REPEATABLE = FLAGS.filter(isRepeatable);
/** One flag of each kind of command is also tried in a process, to show that the built command reaches the rule. */
const SAMPLES = ["keys create --quota", "keys verify --scope", "dev --port", "run --variable"];

it("finds the flags of every kind of command", () => {
  const namesOf = (flags) => flags.map(({ name }) => name);
  expect(namesOf(SINGLE)).toEqual(expect.arrayContaining(SAMPLES));
  expect(namesOf(REPEATABLE)).toEqual(expect.arrayContaining(["run --scope", "accounts update --clear"]));
});

describe("given twice", () => {
  it.each(SINGLE)("$name is refused", ({ command, option, args }) => {
    expect(() => command.parseOptions(args)).toThrow(`${option.long} takes one value, and was given more than once.`);
  });

  it.each(SINGLE.filter(({ name }) => SAMPLES.includes(name)))(
    "$name exits 2, shows neither value and sends nothing",
    async ({ path, option, args }) => {
      const proxy = await proxyFor(service);
      const { child, ended } = keyward.begin([...path, ...args], { env: proxy.env, cwd: folderWith() });
      // A `dev` that was let through would never end.
      onTestFinished(() => child.kill());
      expect(await ended).toEqual({
        code: 2,
        stdout: "",
        stderr: `keyward: ${option.long} takes one value, and was given more than once.\nAdd --help to see the flags and some examples.\n`,
      });
      expect(proxy.calls).toEqual([]);
    },
  );

  it.each(REPEATABLE)("$name keeps both values", ({ command, option, args, values }) => {
    command.parseOptions(args);
    expect(command.getOptionValue(option.attributeName())).toEqual(values);
  });

  it.each(["--quota 2/day --quota 1000/month", "--quota=2/day --json --quota=2/day"])(
    "%s stops a create that is otherwise whole",
    async (flags) => {
      const proxy = await proxyFor(service);
      const { code, stderr } = await keyward(`keys create --name k --scope none ${flags}`, { env: proxy.env });
      expect([code, proxy.calls]).toEqual([2, []]);
      expect(stderr).toContain("--quota takes one value");
    },
  );

  it("a flag that takes no value is harmless", async () => {
    expect((await keyward("whoami --json --json")).code).toBe(0);
  });
});
