/** What needs Linux: a terminal from `script`, a session from `setsid`, and the disk that is always full. */
import { describe, expect, it } from "vitest";
import { CLI } from "../support/checkout.ts";
import { collect, uniqueId, useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";
import { commandFor, envFor, shell, start } from "./keyward.ts";

const service = useService();
const keyward = commandFor(service);
const node = (script) => [process.execPath, "-e", script];

describe.skipIf(!findTool("setsid", "the command's tests that need Linux"))("on Linux", () => {
  it("a delete asks a person at a terminal, after the balance", async () => {
    const [first, second] = [uniqueId(), uniqueId()];
    for (const id of [first, second]) {
      await service.root.accounts.create({ id, prepaid: true });
      await service.root.accounts.addCredits(id, 12);
    }
    const env = envFor(service, { NODE: process.execPath, CLI });
    for (const [args, answer, code] of [
      [first, "\n", 2],
      [first, "y\n", 0],
      [`${second} --yes`, undefined, 0],
    ]) {
      const line = `exec "$NODE" "$CLI" accounts delete ${args}`;
      const { child, said, ended } = start("script", ["-qec", line, "/dev/null"], { env, input: null });
      if (answer) await said(/12 credits.*\[y\/N\]/s).then(() => child.stdin.write(answer));
      expect(await ended).toMatchObject({ code, stdout: expect.stringContaining("12 credits") });
    }
  });

  describe("each signal reaches run's command once", () => {
    const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
    /** Lists the signals that it gets. Signals are passed on in order, so a repeat would come before the SIGUSR2 that ends it. */
    const COUNT = `const got = [];
    for (const name of ${JSON.stringify(SIGNALS)}) process.on(name, () => console.log("got " + got.push(name) + "."));
    process.on("SIGUSR2", () => setImmediate(() => { console.log("all", got.join()); process.exit(0); }));
    process.stdin.on("data", (text) => console.log("read", String(text)));
    console.log("ready", process.ppid + "."); setTimeout(() => process.exit(1), 60_000)`;

    async function expectOnceEach({ said, ended }, group, ...first) {
      const pid = Number((await said(/ready (\d+)\./))[1]);
      const sends = [...first];
      // Signals to keyward alone take turns with those to the group. The command gets one only once keyward has dealt with
      // all before it, so no two of a kind are ever waiting together, which the system would merge.
      for (const [index, name] of SIGNALS.entries()) {
        const other = SIGNALS.at(index - 2);
        sends.push([other, () => process.kill(pid, other)], [name, () => process.kill(-pid, name)]);
      }
      for (const [index, [, send]] of sends.entries()) {
        await send();
        await said(new RegExp(`got ${index + 1}\\.`));
      }
      process.kill(pid, "SIGUSR2");
      const { code, stdout } = await ended;
      expect([code, /all (\S*)/.exec(stdout)[1]]).toEqual([0, sends.map(([name]) => name).join()]);
      expect(await collect(service.root.keys.list({ group }))).toMatchObject([{ status: "revoked" }]);
    }

    it.each([[[]], [["setsid"]]])("with no terminal, sent to the group or to keyward alone: %j", async (before) => {
      const group = uniqueId("run");
      const args = ["run", "--scope", "none", "--group", group, "--", ...before, ...node(COUNT)];
      await expectOnceEach(keyward.begin(args, { detached: true }), group);
    });

    it("at a terminal, which the command can read", async () => {
      const group = uniqueId("run");
      const line = `exec "$NODE" "$CLI" run --scope none --group ${group} -- "$NODE" -e "$COUNT"`;
      const env = envFor(service, { NODE: process.execPath, CLI, COUNT });
      const running = start("script", ["-qec", line, "/dev/null"], { env, input: null });
      const typing = async () => {
        running.child.stdin.write("typed\n");
        await running.said(/read typed/);
        running.child.stdin.write("\x03");
      };
      await expectOnceEach(running, group, ["SIGINT", typing]);
    });
  });

  it("fails when the disk is full", async () => {
    const { code, stderr } = await shell("keyward whoami --json > /dev/full", { env: envFor(service) });
    expect([code, stderr]).toEqual([2, "keyward: Can't write the output (ENOSPC).\n"]);
  });
});
