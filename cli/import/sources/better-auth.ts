/** The table `apikey` of better-auth's plugin. */
import type { Meaning } from "../columns.ts";
import { hasLayout, type Source } from "./source.ts";

const ALWAYS = "key enabled ratelimitenabled ratelimittimewindow ratelimitmax requestcount";

export const betterAuth: Source = {
  title: "better-auth",
  // Later versions call the owner a reference.
  recognises: (columns) => hasLayout(columns, `${ALWAYS} userid`, `${ALWAYS} referenceid`),
  keyIs: "hash",
  hasPlainPermissions: true,
  hasWindowsInMs: true,
  caution:
    "If the plugin had rateLimit.enabled off, it applied no key's rate limit: add --ignore-column for rateLimitMax and rateLimitTimeWindow.",
  adapt(row): void {
    // It applies a rate limit only if both halves are set, and a refill only to a key with `remaining`.
    const lacks = (...meanings: Meaning[]): boolean => meanings.some((one) => row.all(one).length === 0);
    if (lacks("rateMax", "rateWindowMs")) row.drop("rateMax", "rateWindowMs");
    if (lacks("remaining", "refillAmount") || !row.count("refillInterval")) row.drop("refillAmount", "refillInterval");
  },
};
