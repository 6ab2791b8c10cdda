import { expect, it } from "vitest";
import { useService } from "../../support/service.ts";
import { commandFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);

it("sets, shows, spends, tops up, resets and clears a key's limits", async () => {
  const flags = "--limit burst=10/1h --limit exports=1/Week,only-when-named --prepaid";
  const { id, key: input, limits } = await keyward.json(`keys create --name k --scope a:read ${flags}`);
  expect(limits).toEqual({
    burst: { limit: 10, window: "1h" },
    exports: { limit: 1, period: "week", only_when_named: true },
  });
  expect(await keyward.json(`keys credits ${id} --add 30`)).toEqual({ credits: 30 });
  expect((await keyward(`keys credits ${id} --add -10`)).stdout).toContain("has 20 credits");
  expect((await keyward(`events --key ${id}`)).stdout).toMatch(
    /took away 10, credits 30 to 20.*\n.*added 30, credits 0 to 30/,
  );
  expect((await keyward("keys verify --limit exports", { input })).code).toBe(0);
  expect(await keyward("keys verify --limit exports", { input })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("the limit is exports"),
  });
  expect((await keyward(`keys get ${id}`)).stdout).toMatch(
    /Limits +burst=10\/1h exports=1\/week,only-when-named\nPrepaid +yes\n.*Left of burst +9 of 10 .*Left of exports +0 of 1 .*\nCredits +19\n/s,
  );
  await keyward.json(`keys reset-usage ${id}`);
  expect((await keyward("keys verify --limit exports", { input })).code).toBe(0);
  expect(await keyward.json(`keys update ${id} --clear limits --clear prepaid`)).toMatchObject({
    limits: null,
    prepaid: false,
  });
  expect(await keyward(`keys credits ${id} --add 1`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("`keys update` with --prepaid"),
  });
});

it.each([
  ["keys create --name k --scope none --limit 10/1s", "a name, = and a limit"],
  ["keys create --name k --scope none --limit a=1/1s --limit a=2/1s", "each name only once"],
  ["keys create --name k --scope none --limit Burst=1/1s", "--limit Burst must be"],
  ["keys create --name k --scope none --limit a=1/year", "--limit needs a window"],
  ["keys create --name k --scope none --limit a=5/M", "minutes or months"],
  ["accounts create acme --rate-limit 1000/1M", "Write 1000/1m for minutes, or give a quota such as 1000/month"],
  ["accounts credits acme --add 1.5", "whole number"],
  ["accounts credits acme", "--add"],
])("refuses %s", async (args, message) => {
  expect(await keyward(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
