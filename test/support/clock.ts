/** A clock that tests can put forward instead of waiting. It moves `Date.now` here and in each function's worker thread. */
import { syncBuiltinESMExports } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import threads from "node:worker_threads";

const aheadMs = new Int32Array(new SharedArrayBuffer(4));

/** Its source is also run in each worker, so it may use nothing but its argument. */
function follow(ahead) {
  const realNow = Date.now;
  Date.now = () => realNow() + Atomics.load(ahead, 0);
}

follow(aheadMs);
threads.setEnvironmentData("aheadMs", aheadMs);
threads.Worker = class extends threads.Worker {
  constructor(source, options) {
    const first = `(${follow})(require("node:worker_threads").getEnvironmentData("aheadMs"));`;
    super(options?.eval ? first + source : source, options);
  }
};
syncBuiltinESMExports();

/** For the rest of the file's tests. Timers, and processes that a test starts, keep the real time. */
export function advanceClock(ms) {
  Atomics.add(aheadMs, 0, Math.ceil(ms));
}

/** Waits until the real time is what the clock shows now, for a test whose own processes must agree that a key has expired. */
export function waitForRealTime() {
  return sleep(Atomics.exchange(aheadMs, 0, 0));
}
