/**
 * Passes signals on to the command of `run`, so that each reaches it once. Many tools take a second one to mean "stop
 * without tidying up".
 *
 * The command stays in our process group, where it can read the terminal, and where a SIGKILL to the group ends it too.
 * So a signal to the group, such as Ctrl-C, has reached it already, and one to our own pid has not. Node doesn't say which
 * kind a signal was. To find out, an idle shell waits in the same group, and reports the signals that it gets.
 */
import { type ChildProcess, type ChildProcessByStdio, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { isatty } from "node:tty";
import { ENDING_SIGNALS } from "../service/clean-up-temporary-key.ts";

/** Prints each signal's name, and answers each line with an empty one. A signal can make `read` fail, as the end of input does. */
const WATCHER = `${ENDING_SIGNALS.map((signal) => `trap 'echo ${signal}; trapped=1' ${signal.slice(3)}`).join("; ")}
trap '' USR1
while trapped=; do if read line; then echo; elif [ -z "$trapped" ]; then exit; fi; done`;

/** Some commands, such as `timeout`, start a process group of their own, and a signal to ours then misses them. */
function leadsOwnGroup({ pid }: ChildProcess): boolean {
  try {
    return pid !== undefined && process.platform !== "win32" && process.kill(-pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

export class SignalRelay {
  /** Undefined where there is no shell, as on Windows, or once it has ended. */
  #watcher: ChildProcessByStdio<Writable, Readable, null> | undefined;
  readonly #seen = new Set<string>();
  readonly #undecided: NodeJS.Signals[] = [];
  readonly #waiting: (() => void)[] = [];

  /** Resolves once signals to the group are being noticed. */
  async start(): Promise<void> {
    const watcher = spawn("/bin/sh", ["-c", WATCHER], { env: {}, stdio: ["pipe", "pipe", "ignore"] });
    const ended = (): void => {
      this.#watcher = undefined;
      for (const answer of this.#waiting.splice(0)) answer();
    };
    watcher.on("error", ended).on("close", ended);
    if (watcher.pid === undefined) return;
    watcher.stdin.on("error", () => {});
    createInterface(watcher.stdout).on("line", (line) => {
      if (line) this.#seen.add(line);
      else this.#waiting.shift()?.();
    });
    this.#watcher = watcher;
    await new Promise<void>((resolve) => this.#afterReports(resolve));
  }

  passOn(signal: NodeJS.Signals, command: ChildProcess): void {
    this.#undecided.push(signal);
    this.#afterReports(() => {
      if (!this.#wentToGroup(signal) || leadsOwnGroup(command)) command.kill(signal);
      this.#undecided.shift();
      // The shell may report a burst of one signal only once, so the report stands for the whole burst.
      if (!this.#undecided.includes(signal)) this.#seen.delete(signal);
    });
  }

  stop(): void {
    this.#watcher?.kill("SIGKILL");
  }

  /** A shell runs its traps before its next command, so by the time that it answers it has reported every earlier signal. */
  #afterReports(then: () => void): void {
    if (!this.#watcher) return void then();
    this.#waiting.push(then);
    this.#watcher.stdin.write("\n");
  }

  #wentToGroup(signal: NodeJS.Signals): boolean {
    if (this.#watcher) return this.#seen.has(signal);
    // With no shell to ask, the signals that a keyboard can send are taken to have come from it.
    return (signal === "SIGINT" || signal === "SIGQUIT") && [0, 1, 2].some(isatty);
  }
}
