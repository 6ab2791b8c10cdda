import { expect, it } from "vitest";
import { startLocalServer } from "../../infra/local/server.ts";
import { scratchFolder } from "../support/dev.ts";
import { scanTable } from "../support/table.ts";

it("renews the cache lease that the last server of the same deployment ended", async () => {
  const data = scratchFolder();
  await (await startLocalServer({ data })).close();
  const server = await startLocalServer({ data });
  const items = await scanTable(server.tableUrl).finally(server.close);
  expect(items.find(({ pk }) => pk === "ACCOUNT#*").vouched_until).toBeGreaterThan(Date.now());
});
