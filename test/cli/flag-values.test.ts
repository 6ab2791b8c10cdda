/** Limits and times as people type them, and errors in the words of the command. */
import { expect, it } from "vitest";
import { keySettingsOf, newKeyOf } from "../../cli/commands/flags-to-fields.ts";
import { buildProgram } from "../../cli/commands/index.ts";
import { describeFailure } from "../../cli/terminal/describe-failure.ts";
import { askedSpan } from "../../cli/usage/span.ts";
import { KeywardError } from "../../provider/client/index.ts";

it.each([
  ["30/hour", "1h"],
  ["30/Minute", "1m"],
  ["30 / 15 mins", "15m"],
  ["30/s", "1s"],
  ["30/day", "1d"],
  ["30/2h", "2h"],
])("reads the rate limit %s", (rateLimit, window) => {
  expect(keySettingsOf({ rateLimit }).rate_limit).toEqual({ limit: 30, window });
});

it("takes a named limit by the hour for a rate limit, and one by the day for a quota", () => {
  expect(keySettingsOf({ limit: ["a=1/hour", "b=2/day"] }).limits).toEqual({
    a: { limit: 1, window: "1h" },
    b: { limit: 2, period: "day" },
  });
});

it.each([
  ["2031-05-01", "2031-05-01T00:00:00Z"],
  ["2032-02-29 12:30", "2032-02-29T12:30:00Z"],
  ["2031-05-01T01:00:00.5+01:00", "2031-05-01T01:00:00.5+01:00"],
])("reads the expiry %s", (expiresAt, sent) => expect(keySettingsOf({ expiresAt }).expires_at).toBe(sent));

it.each([
  [{ rateLimit: "30/ms" }, "--rate-limit needs a window"],
  [{ rateLimit: "30/month" }, "--quota 1000/month"],
  [{ rateLimit: "30/1 M" }, "minutes or months"],
  [{ quota: "30/hour" }, "--rate-limit 30/hour"],
  [{ expiresAt: "2026-11-31" }, "--expires-at names a day that doesn't exist: November 2026 has 30 days."],
  [{ expiresAt: "2031-02-29T00:00:00Z" }, "February 2031 has 28 days"],
  [{ expiresAt: "2031-13-01" }, "a month that doesn't exist"],
  [{ expiresAt: "2031-01-01T25:00" }, "a time of day that doesn't exist"],
  [{ expiresAt: "01/05/2031" }, "--expires-at must be a date"],
])("refuses %j", (flags, cause) => expect(() => keySettingsOf(flags)).toThrow(cause));

it("gives a key with a role no scopes unless it is told to", () => {
  expect(newKeyOf({ role: "admin" }, "k").scope).toEqual({ kind: "restricted", resources: {} });
  expect(newKeyOf({ role: "admin", scope: ["full"] }, "k").scope).toEqual({ kind: "all" });
});

it("ends a month where the next one starts", () => {
  expect(askedSpan({ month: "2026-12" }, 0)).toEqual({
    from: "2026-12-01T00:00:00.000Z",
    to: "2027-01-01T00:00:00.000Z",
  });
});

it.each([
  ["keys create", "allowed_ips.1", "must be an address", "--allowed-ip must be an address."],
  ["keys create", "role", 'Invalid option: expected one of "viewer"|"admin"', "--role must be one of viewer, admin."],
  ["keys create", "limits.burst.window", "must be longer", "The window of --limit burst must be longer."],
  ["keys create", "Idempotency-Key", "may hold less", "--idempotency-key may hold less."],
  ["accounts update", "limits.max_active_keys", "Too big", "--max-active-keys: Too big."],
  ["trusts create", "claims", "must name sub or account_id", "--claim must name sub or account_id."],
  [
    "trusts create",
    "max_key_lifetime",
    "must be below max_key_lifetime",
    "--max-key-lifetime must be below --max-key-lifetime.",
  ],
  ["keys rotate", "constructor", "is odd", "constructor is odd."],
])("%s names the flag for %s", (path, field, message, said) => {
  const command = path
    .split(" ")
    .reduce((parent, name) => parent.commands.find((one) => one.name() === name), buildProgram());
  const error = new KeywardError("invalid_request", "", { details: [{ field, message }] });
  expect(describeFailure(error, command)).toBe(said);
});

it("has a description for every command and argument, from which the manual's reference is made", () => {
  const all = (command) => [command, ...command.commands.flatMap(all)];
  for (const command of all(buildProgram()).filter((one) => !["dev", "doctor"].includes(one.name()))) {
    expect([command.name(), command.summary(), command.description()]).toEqual([
      command.name(),
      expect.stringMatching(/^[a-z].*$/),
      expect.stringMatching(/^[A-Z].*\.$/s),
    ]);
    for (const argument of command.registeredArguments) expect(argument.description, command.name()).not.toBe("");
  }
});
