/** `format-1/data` is a data folder as format 1 wrote it, and `saved.json` what it answered then. Never make them anew. */
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { hashToken } from "../../functions/keys/token.ts";
import { PARTITION } from "../../functions/store/layout.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { startService } from "../support/service.ts";
import { scanTable } from "../support/table.ts";

const FIXTURE = join(import.meta.dirname, "format-1");
const { rootKey, config, tokens, replies } = JSON.parse(readFileSync(join(FIXTURE, "saved.json"), "utf8"));

function copyOfData() {
  const data = scratchFolder();
  cpSync(join(FIXTURE, "data"), data, { recursive: true });
  return data;
}

async function open() {
  const service = await startService({ data: copyOfData(), rootKey, config });
  onTestFinished(service.close);
  return service;
}

it("reads every kind of item as it did", async () => {
  const service = await open();
  const kinds = new Set((await scanTable(service.tableUrl)).map(({ pk }) => pk.replace(/#.*/s, "#")));
  expect([...kinds].sort()).toEqual(
    Object.values(PARTITION)
      .filter((kind) => !["GUARD#", "CHORES#"].includes(kind))
      .sort(),
  );
  for (const [path, reply] of Object.entries(replies))
    expect((await service.call("GET", path)).body).toMatchObject(reply);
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
