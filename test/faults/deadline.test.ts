/** This waits out the API's real deadline, since the timer is what it tests. */
import { expect, it } from "vitest";
import { DEADLINE_MS } from "../../functions/runtime/deadline.ts";
import { passOn } from "../support/proxy.ts";
import { largeImportRows } from "../support/sample-requests.ts";
import { collect, outcomeOf, sleep, uniqueId, useService } from "../support/service.ts";

const service = useService();

it("an import makes no table call once it has answered 503 at its deadline", async () => {
  const group = uniqueId();
  service.table.intercept = (_call, forward) => sleep(DEADLINE_MS.api / 100).then(forward);
  expect(
    outcomeOf(await service.call("POST", "/v1/keys/import", { body: { keys: largeImportRows(100, group) } })),
  ).toBe("503 unavailable");
  // A call that was sent in the last instant may still be on its way.
  await sleep(100);
  expect(await service.table.during(() => sleep(1500))).toEqual([]);
  service.table.intercept = passOn;
  expect((await collect(service.root.keys.list({ group }))).length).toBeGreaterThan(0);
});
