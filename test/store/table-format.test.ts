/** Each format's `data` is a data folder as it was written, and `saved.json` what it answered then. Never make them anew. */
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { spanOf } from "../../functions/rules/usage-history.ts";
import { stepsOf } from "../../functions/store/history/reads.ts";
import { PARTITION } from "../../functions/store/layout.ts";
import { Table } from "../../functions/store/table/table.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { collect, startService } from "../support/service.ts";
import { itemsAbout, scanTable } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";

const FORMATS = ["1", "1.1", "2"];
const folderOf = (format) => join(import.meta.dirname, `format-${format}`);
const savedIn = (format) => JSON.parse(readFileSync(join(folderOf(format), "saved.json"), "utf8"));
const { rootKey, tokens } = savedIn("1");

function copyOfData(format = "1") {
  const data = scratchFolder();
  cpSync(join(folderOf(format), "data"), data, { recursive: true });
  return data;
}

async function open(format = "1") {
  const { rootKey, config } = savedIn(format);
  const service = await startService({ data: copyOfData(format), rootKey, config });
  onTestFinished(service.close);
  return service;
}

it("has a saved item of every kind", async () => {
  const kinds = new Set();
  for (const format of FORMATS) {
    const table = await startEmbeddedTable(join(copyOfData(format), "table"));
    for (const { pk } of await scanTable(table.url)) kinds.add(pk.replace(/#.*/s, "#"));
    await table.close();
  }
  expect(kinds).toEqual(new Set(Object.values(PARTITION)));
});

it.each(FORMATS)("answers of format %s as it did", async (format) => {
  const service = await open(format);
  for (const [path, reply] of Object.entries(savedIn(format).replies))
    expect((await service.call("GET", path)).body).toMatchObject(reply);
});

it("finds format 1's keys and accounts by search", async () => {
  const { root } = await open();
  const found = async (query) => (await collect(root.search(query))).map((row) => (row.key ?? row.account).name);
  expect([await found("meter"), await found("fixture_XfCX…"), await found("custom")]).toEqual([
    ["metered"],
    ["rotated"],
    ["customer"],
  ]);
});

it("keeps format 1.1's tokens, entries and history, and does its waiting task", async () => {
  const { root, use, tableUrl } = await open("1.1");
  const { keyId, purgedKeyId, savedAt, tokens } = savedIn("1.1");
  // The span is of when it was saved, which the API will refuse once that is over 400 days ago.
  const steps = await stepsOf(
    new Table("keyward", TRANSPORTS.http(tableUrl)),
    [],
    undefined,
    spanOf({ step: "day" }, Date.parse(savedAt)),
  );
  expect([...steps.values()].at(-1)).toEqual({ valid: 2, cost: 3, token_replaced: 1 });
  expect([await use(tokens.ended), await use(tokens.current), await use(tokens.replaced)]).toEqual([401, 200, 403]);
  expect(await collect(root.search(tokens.ended))).toMatchObject([
    { key: { id: keyId }, problem: { code: "token_replaced" } },
  ]);
  expect(await collect(root.search("storef"))).toMatchObject([{ key: { id: keyId } }]);
  expect(await itemsAbout(tableUrl, purgedKeyId, "KEYS", "TOKEN", "INDEX")).toEqual([]);
});

it("keeps format 2's balances and counts, also of a limit that was renamed and of one that was removed", async () => {
  const { root, use } = await open("2");
  const { keyId, tokens } = savedIn("2");
  const left = async () => {
    const { limits, credits, account_credits, account_quota } = (await root.keys.usage(keyId)).remaining;
    return [limits.renamed.remaining, credits, account_credits, account_quota.remaining];
  };
  expect([await left(), await use(tokens.current), await left()]).toEqual([[1, 7, 17, 27], 200, [0, 6, 16, 26]]);
  await root.keys.update(keyId, { limits: { removed: { limit: 3, window: "36500d" } } });
  expect((await root.keys.verify({ key: tokens.current })).limit).toBe("removed");
});

it("still takes the folder's root key", async () => {
  const data = copyOfData();
  const { url } = await startDev(data, ["--data", data]);
  expect((await fetch(`${url}/v1/keys`, { headers: { "x-api-key": rootKey } })).status).toBe(200);
});

it("judges each token as it did, and goes on counting", async () => {
  const service = await open();
  const statuses = {};
  for (const [name, token] of Object.entries(tokens)) statuses[name] = await service.use(token);
  expect(statuses).toEqual({
    metered: 200,
    replaced: 200,
    current: 200,
    sha256: 200,
    bcrypt: 200,
    revoked: 401,
    disabled: 401,
  });
  expect(await service.use(tokens.metered)).toBe(403);
});

it("can change what it holds", async () => {
  const { root, makeKey, use } = await open();
  await expect(makeKey({ account_id: "customer" })).rejects.toMatchObject({ code: "key_limit_reached" });
  expect(await root.accounts.revokeKeys("customer")).toEqual({ revoked: 1, skipped: 0 });
  expect(await use((await makeKey({ account_id: "customer" })).key)).toBe(200);

  await root.accounts.revokeKeys("root");
  const [again] = await root.keys.import([
    { hash: { algorithm: "sha256", value: hashToken(tokens.sha256) }, scopes: [] },
  ]);
  expect(again.status).toBe("exists");
  for (const token of Object.values(tokens)) expect(await use(token)).toBe(401);
});
