import { expect, it } from "vitest";
import { advanceClock } from "../support/clock.ts";
import { collect, useService } from "../support/service.ts";
import { later, newResource, providerFor, proxyTo, reader, rotateAfterLeak } from "./support.ts";

const DAY = 86_400_000;
const service = useService();
const statuses = (tokens) => Promise.all(tokens.map((token) => service.use(token)));

/** Makes a key and edits it a second later. A refresh and another `up` must then find nothing to do. */
async function edited(from, to) {
  const key = newResource(providerFor(service));
  const before = await key.up(reader(from));
  const after = await later(1000, () => key.up(reader(to)));
  expect([after.op, after.id]).toEqual(["update", before.id]);
  expect([(await key.refresh()).op, (await key.up(reader(to))).op]).toEqual(["same", "same"]);
  return [before, after];
}

it("rotates for changed keepers", async () => {
  const [before, after] = await edited({ keepers: { release: 1 } }, { keepers: { release: 2 } });
  expect(after.key).not.toBe(before.key);
  expect(await statuses([before.key, after.key])).toEqual([200, 200]);
});

it("doesn't rotate for a policy that isn't due", async () => {
  const [before, after] = await edited({}, { rotation: { every: "30d" } });
  expect(after.key).toBe(before.key);
  expect(after.nextRotationAt).toBeDefined();
});

it("doesn't rotate for a shorter lifetime that isn't over", async () => {
  const [before, after] = await edited({ expiresIn: "90d" }, { expiresIn: "10d" });
  expect(after.key).toBe(before.key);
  expect(Date.parse(before.expiresAt) - Date.parse(after.expiresAt)).toBe(80 * DAY);
});

it("rotates a token that is older than its new lifetime, and again when that has run out", async () => {
  const [key, brief] = [newResource(providerFor(service)), reader({ expiresIn: "1s" })];
  const first = await key.up(reader({ expiresIn: "90d" }));
  const second = await later(1000, () => key.up(brief));
  // The service must see the key as expired too.
  advanceClock(Date.parse(second.expiresAt) - Date.now() + 50);
  await key.refresh();
  const third = await key.up(brief);
  expect([second.op, third.op]).toEqual(["update", "update"]);
  expect(new Set([first.key, second.key, third.key]).size).toBe(3);
});

it("ends every earlier token in a rotation with no overlap", async () => {
  expect(await statuses(await rotateAfterLeak(service))).toEqual([401, 401, 200]);
});

it("leaves one key, whose token is in state, when replies are lost", async () => {
  const proxy = await proxyTo(service);
  const { id } = await service.root.accounts.create({ id: "lossy" });
  const key = newResource(providerFor(service, { url: proxy.url }));
  const unseen = [];
  let toLose = 0;
  proxy.intercept = async (_call, forward) => {
    const answer = await forward();
    const token = JSON.parse(answer.body).key;
    if (!token || toLose-- <= 0) return answer;
    unseen.push(token);
    throw new Error("lost");
  };
  const declare = (release) => key.up(reader({ accountId: id, keepers: { release } }));
  const tokens = [];
  for (const release of [1, 2]) {
    toLose = 2;
    tokens.push((await declare(release)).key);
  }

  expect(await collect(service.root.keys.list({ account_id: id }))).toHaveLength(1);
  expect(await statuses(tokens)).toEqual([200, 200]);
  expect(await statuses(unseen)).toEqual([401, 401, 401, 401]);
  expect([(await key.refresh()).op, (await declare(2)).op]).toEqual(["same", "same"]);
});
