import { expect, it } from "vitest";
import { whyInvalid } from "../../functions/rules/refusals.ts";

const END = "2030-01-01T00:00:00.000Z";
const KEY = { environment: "live", revoked_at: null, expires_at: null, disabled: false };

it.each([
  ["a key", { ...KEY, expires_at: END }, null, "expired"],
  ["a replaced token", KEY, END, "overlap_ended"],
])("%s works until the millisecond of its end, and not in it", (_what, key, tokenEndsAt, reason) => {
  const at = (ms) => whyInvalid(key, tokenEndsAt, "live", Date.parse(END) + ms);
  expect([at(-1), at(0), at(1)]).toEqual([undefined, reason, reason]);
});
