import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { Keyward } from "../../provider/client/index.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { atOnce, sleep } from "../support/service.ts";

const KILLS = 20;

it("keeps everything that it acknowledged, and nothing by halves, through 20 kills in the middle of writes", {
  timeout: 600_000,
}, async () => {
  const folder = scratchFolder();
  /** For each key, its newest acknowledged token and what is known of its revoke. */
  const known = new Map();
  let rootKey;

  async function restart() {
    const dev = await startDev(folder);
    rootKey ??= dev.rootKey;
    return { dev, client: new Keyward({ url: dev.url, token: rootKey, retries: 0, env: {} }) };
  }

  async function write({ keys }, acknowledge) {
    for (let round = 0; ; round++) {
      const { id, key } = await keys.create({ name: "k", scopes: [], account_id: "acme", expires_in: "1d" });
      acknowledge(id, { key, works: [true] });
      const rotated = await keys.rotate(id);
      acknowledge(id, { key: rotated.key, works: round % 2 ? [true] : [true, false] });
      if (round % 2) continue;
      await keys.revoke(id);
      acknowledge(id, { key: rotated.key, works: [false] });
    }
  }

  for (const [kill, [after, lateMs]] of fc
    .sample(fc.tuple(fc.integer({ min: 3, max: 25 }), fc.nat(8)), { seed: 9, numRuns: KILLS })
    .entries()) {
    const { dev, client } = await restart();
    if (kill === 0) await client.accounts.create({ id: "acme", plan: "enterprise" });
    let acknowledged = 0;
    let killed;
    const acknowledge = (id, state) => {
      known.set(id, state);
      if (++acknowledged === after) killed = sleep(lateMs).then(() => dev.stop("SIGKILL"));
    };
    await atOnce(4, () => expect(write(client, acknowledge)).rejects.toMatchObject({ code: "unreachable" }));
    expect((await killed).code).toBeNull();
  }

  const { dev, client } = await restart();
  expect(known.size).toBeGreaterThan(KILLS);
  for (const [id, { key, works }] of known) {
    expect(works).toContain((await client.keys.verify({ key })).valid);
    expect((await client.keys.get(id)).id).toBe(id);
  }
  await dev.stop();
  const table = await startEmbeddedTable(join(folder, ".keyward", "table"));
  await expectWholeTable(table.url).finally(table.close);
});
