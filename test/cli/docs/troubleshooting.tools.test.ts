/** The commands of docs/troubleshooting.md, on keys that really are refused or leaked. */
import { expect, it } from "vitest";
import { PROBLEM_CODES } from "../../../functions/rules/refusals.ts";
import { readPage, samplesOf } from "../../support/samples.ts";
import { useService } from "../../support/service.ts";
import { envFor, shell } from "../keyward.ts";

const PAGE = "docs/troubleshooting.md";
const [why, ...afterLeak] = samplesOf(PAGE, "sh");
const service = useService();

async function run(script, { key, id }) {
  const { code, stdout, stderr } = await shell(script, { env: envFor(service, { TOKEN: key, ID: id }) });
  expect(code, stderr).toBe(0);
  return stdout;
}

it("has a row for every problem that a key can have", () => {
  for (const code of PROBLEM_CODES) expect(readPage(PAGE)).toMatch(new RegExp(`^\\| 40.*\`${code}\``, "m"));
});

it.each([
  [{ disabled: true }, "disabled"],
  [{ environment: "test" }, "wrong_environment"],
  [{ allowed_ips: ["192.0.2.1"] }, "ip_not_allowed"],
])("says why a key with %j is refused", async (fields, reason) => {
  const key = await service.makeKey(fields);
  expect(await service.use(key.key)).not.toBe(200);
  expect(await run(why, key)).toMatch(new RegExp(`${reason} .*GET /demo/catalog`));
});

it("ends every token of a leaked admin key, and shows what it made", async () => {
  const leaked = await service.makeKey({ role: "admin" });
  const later = await service.root.keys.rotate(leaked.id);
  const planted = await service.clientFor(leaked.key).keys.create({ name: "planted", scopes: [] });
  const printed = await run(`${afterLeak.join("")}echo "$NEW_TOKEN"`, leaked);
  const tokens = [leaked.key, later.key, printed.trim().split("\n").at(-1)];
  expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([401, 401, 200]);
  expect(printed).toContain(planted.id);
});
