/** A create and a delete in an account whose expired keys still hold their slots. */
import { join } from "node:path";
import { costOf, fillWithKeys, LONG_AGO, makeAccount } from "../support/fill.ts";
import { interleave, median, printTable, printTargets, spread, timed } from "./report.ts";
import { startFilled } from "./table.ts";

const SIZES = { few: 10, many: 10_000 };
/** A delete uses its account up, so each round has its own. */
const ROUNDS = 7;
const CREATES_A_ROUND = 5;

export async function benchExpired(scratch) {
  const { root, proxy, close } = await startFilled(join(scratch, "expired"), async (table) => {
    for (const [name, size] of Object.entries({ ...SIZES, warm: 10 })) {
      for (let round = 0; round < ROUNDS; round++) {
        const account_id = `${name}-${round}`;
        await makeAccount(table, account_id, { limits: { max_active_keys: CREATES_A_ROUND } });
        await fillWithKeys(table, size, { account_id, expires_at: LONG_AGO });
      }
    }
  });
  const roundIn = (name) => {
    let round = 0;
    return async () => {
      const account_id = `${name}-${round++}`;
      const measure = async (work) => {
        let ms;
        const cost = await costOf(proxy, async () => (ms = await timed(work)));
        return { ms, ...cost };
      };
      const [creates, ids] = [[], []];
      for (let i = 0; i < CREATES_A_ROUND; i++) {
        creates.push(
          await measure(async () => ids.push((await root.keys.create({ name: "k", scopes: [], account_id })).id)),
        );
      }
      for (const id of ids) await root.keys.revoke(id);
      return { create: creates, delete: [await measure(() => root.accounts.delete(account_id))] };
    };
  };
  await interleave(ROUNDS, { warm: roundIn("warm") });
  const { few, many } = await interleave(ROUNDS, { few: roundIn("few"), many: roundIn("many") });
  const [rows, targets] = [[], []];
  for (const name of ["create", "delete"]) {
    const both = [few, many].map((rounds) => rounds.flatMap((round) => round[name]));
    const ms = both.map((all) => all.map((one) => one.ms));
    rows.push([name, ...ms.map(spread), ...both.map(([{ calls, items }]) => `${calls}, ${items}`)]);
    targets.push([`${name}: time at 10,000 expired keys against 10`, median(ms[1]) / median(ms[0]), 1.5]);
  }
  printTable("Expired keys", ["", "ms at 10", "ms at 10,000", "Calls, items read at 10", "At 10,000"], rows);
  printTargets(targets);
  await close();
}
