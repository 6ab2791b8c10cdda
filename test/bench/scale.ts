import { join } from "node:path";
import { costOf, fillWithKeys } from "../support/fill.ts";
import { interleave, median, printTable, printTargets, spread, timed } from "./report.ts";
import { startFilled } from "./table.ts";

const SIZES = [1000, 100_000];
const ROUNDS = 15;
const CALLS_A_ROUND = 20;

async function start(scratch, size) {
  const { filled, startMs, proxy, root, close } = await startFilled(join(scratch, String(size)), (table) =>
    fillWithKeys(table, size),
  );
  const tokens = filled.filter((_, i) => i % (size / 500) === 0);
  const { keys } = root;
  const operations = {
    // Each token is used once, so that no figure comes from a warm block of the table.
    verify: async () =>
      (await keys.verify({ key: tokens.pop() })).valid || Promise.reject(new Error("A key was refused.")),
    create: () => keys.create({ name: "k", scopes: [] }),
    "a page of the list": () => keys.page(),
  };
  const cost = async (name) => Object.values(await costOf(proxy, operations[name])).join(", ");
  return { operations, cost, startMs, close };
}

export async function benchScale(scratch) {
  const [small, large] = [await start(scratch, SIZES[0]), await start(scratch, SIZES[1])];
  const [rows, targets] = [[], []];
  for (const name of Object.keys(small.operations)) {
    const batchOf =
      ({ operations }) =>
      async () => {
        const times = [];
        for (let i = 0; i < CALLS_A_ROUND; i++) times.push(await timed(operations[name]));
        return median(times);
      };
    await interleave(3, { small: batchOf(small), large: batchOf(large) });
    const ms = await interleave(ROUNDS, { small: batchOf(small), large: batchOf(large) });
    const costs = [await small.cost(name), await large.cost(name)];
    rows.push([name, spread(ms.small), spread(ms.large), ...costs]);
    targets.push([`${name}: time at 100,000 keys against 1,000`, median(ms.large) / median(ms.small), 1.3]);
    targets.push([`${name}: differences in calls and items read`, Number(costs[0] !== costs[1]), 0]);
  }
  printTable("Table size", ["", "ms at 1,000 keys", "ms at 100,000", "Calls, items read at 1,000", "At 100,000"], rows);
  console.log(
    `Starting the local server, with its migration: ${Math.round(small.startMs)} and ${Math.round(large.startMs)} ms.`,
  );
  printTargets(targets);
  await Promise.all([small.close(), large.close()]);
}
