/** A clock that tests can put forward instead of waiting. It moves `Date.now` here and in each function's worker thread. */
import { syncBuiltinESMExports } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import threads from "node:worker_threads";

/** Its source is also run in each worker, so it may use nothing but its argument. */
function follow(ahead) {
  const realNow = Date.now;
  Date.now = () => realNow() + Atomics.load(ahead, 0);
}

function install() {
  const ahead = new Int32Array(new SharedArrayBuffer(4));
  follow(ahead);
  threads.setEnvironmentData("aheadMs", ahead);
  threads.Worker = class extends threads.Worker {
    constructor(source, options) {
      const first = `(${follow})(require("node:worker_threads").getEnvironmentData("aheadMs"));`;
      super(options?.eval ? first + source : source, options);
    }
  };
  syncBuiltinESMExports();
  return ahead;
}

/** This module is loaded again for each test file, and a process needs the clock only once. */
const aheadMs = threads.getEnvironmentData("aheadMs") ?? install();

/** For the rest of the file's tests. Timers, and processes that a test starts, keep the real time. */
export function advanceClock(ms) {
  Atomics.add(aheadMs, 0, Math.ceil(ms));
}

/** Goes back to the real time, and answers how far ahead the clock was. */
export const resetClock = () => Atomics.exchange(aheadMs, 0, 0);

/** Waits until the real time is what the clock shows now, for a test whose own processes must agree that a key has expired. */
export const waitForRealTime = () => sleep(resetClock());
