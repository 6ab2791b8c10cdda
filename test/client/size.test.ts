import { expect, it } from "vitest";
import { ROUTES } from "../../functions/contract/route-table.ts";
import { clientKilobytes } from "../bench/client.ts";

it("adds under 30 kB to a user's bundle", async () => {
  expect(await clientKilobytes()).toBeLessThan(30);
});

it.each(Object.entries(ROUTES))(
  "knows a reply of %s by a field that its schema requires",
  (_name, { replyHas, reply }) => {
    const required = Object.entries(reply.shape ?? {}).filter(([, field]) => !field.safeParse(undefined).success);
    expect(replyHas).toBe(required[0]?.[0]);
  },
);
