// One instance that checks each key once. Its clock is moved on between checks, so that minutes pass in seconds.
import { once } from "node:events";
import { readFileSync } from "node:fs";

const { bundle, file, meetings, gapMs } = JSON.parse(process.argv[2]);
const events = JSON.parse(readFileSync(file, "utf8"));
const context = { awsRequestId: "bench", getRemainingTimeInMillis: () => 10_000 };
const realNow = Date.now;
let skippedMs = 0;
Date.now = () => realNow() + skippedMs;
const { handler } = await import(bundle);

async function timeChecks(some) {
  const times = [];
  for (const event of some) {
    skippedMs += gapMs;
    const started = performance.now();
    const { principalId, policyDocument } = await handler(event, context);
    times.push(performance.now() - started);
    if (!principalId || policyDocument?.Statement[0].Effect === "Deny") throw new Error("The key was not let in.");
  }
  return times;
}

await timeChecks(events.slice(0, meetings));
process.send("met every account");
await once(process, "message");
process.send(await timeChecks(events.slice(meetings)), () => process.exit());
