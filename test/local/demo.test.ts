import { beforeAll, expect, it } from "vitest";
import { addDemoData } from "../../infra/local/demo/index.ts";
import { DEMO_CONFIG } from "../../infra/local/demo/sample-data.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { collect, useService } from "../support/service.ts";

const service = useService({ config: DEMO_CONFIG });
const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString();
let keys;
beforeAll(async () => {
  keys = await addDemoData(service, service.rootKey);
});

it("has keys in every state, and a customer stopped in each way", async () => {
  const standings = await Promise.all(Object.values(keys).map(({ id }) => service.root.keys.usage(id)));
  const states = standings.map(({ problem }) => problem?.limit ?? problem?.code ?? "working");
  expect([...new Set(states)].sort().join(" ")).toBe(
    "account_credits account_disabled account_quota disabled expired revoked working",
  );
  expect(await service.root.keys.tokens(keys["Checkout service"].id)).toHaveLength(2);
  await expectWholeTable(service.tableUrl);
});

it("has requests on each day of a month, which add up to what a customer has spent", async () => {
  const days = await service.root.usage.steps({ from: daysAgo(29), step: "day" });
  expect(days.filter(({ valid }) => valid > 0)).toHaveLength(30);
  const tailspin = await service.root.usage.steps({ account_id: "tailspin", from: daysAgo(40) });
  const [topUp] = (await collect(service.root.events.list({ account_id: "tailspin" }))).filter(
    ({ changes }) => changes.add,
  );
  expect(tailspin.reduce((sum, { cost }) => sum + cost, 0)).toBe(topUp.changes.add.to);
  expect(topUp.created_at < daysAgo(30)).toBe(true);
});

it("leaves the service in the present", async () => {
  const key = await service.makeKey();
  expect(await service.use(key.key)).toBe(200);
  expect((await service.root.keys.get(key.id)).last_used_at > daysAgo(0.01)).toBe(true);
});
