import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { jsonAnswer } from "../../../infra/local/http.ts";
import { uniqueId, useService } from "../../support/service.ts";
import { commandFor, EXPORTS, folderWith, proxyFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);

/** The tokens behind the files in exports/. */
const tokenOf = (source, name) => `${source}_${name}_sample_0123456789abcdef`;
const newTokens = (count) => Array.from({ length: count }, () => uniqueId("a-legacy-token"));
const sentRows = (proxy) => proxy.calls.map(({ body }) => JSON.parse(body).keys);

it.each([
  {
    file: "unkey.csv",
    source: "unkey",
    works: {
      name: "Café Zoë",
      expires_at: "2099-01-31T12:00:00.000Z",
      rate_limit: { limit: 100, window: "1m" },
      quota: { limit: 5000, period: "month" },
      metadata: { plan: "pro", owner_id: "user_1", source_id: "key_1" },
    },
    others: [{ status: "disabled", environment: "test", quota: { limit: 1500, period: "total" } }, null, null],
  },
  {
    file: "better-auth.jsonl",
    source: "ba",
    works: {
      scope: { resources: { catalog: ["read"], agents: ["create"] } },
      rate_limit: { limit: 10, window: "1d" },
      metadata: { team: "Zoë", user_id: "user_7" },
    },
    others: [{ status: "disabled", rate_limit: null, quota: { limit: 50, period: "day" } }, null],
  },
  {
    file: "api-gateway.csv",
    source: "aws",
    works: {
      description: "Partner, in Paris",
      key_prefix: "aws_one_samp",
      metadata: { usage_plan_ids: "c7y23b,glvrsr" },
    },
    others: [{ status: "disabled" }],
  },
  {
    file: "api-gateway.json",
    source: "awsjson",
    works: { name: "one", metadata: { team: "data", customer_id: "c-9" } },
    others: [{ status: "disabled" }],
  },
  { file: "kong.json", source: "kong", works: { metadata: { tags: ["café"] } }, others: [null] },
  { file: "dynamodb.jsonl", source: "ddb", works: { name: "Café Zoë" }, others: [{ status: "disabled" }] },
  { file: "bcrypt.csv", source: "shp", works: { allowed_ips: ["127.0.0.0/8"] }, others: [null] },
])("moves in the keys of $file as they stood, and sends no token", async ({ file, source, works, others }) => {
  const proxy = await proxyFor(service);
  const args = ["keys", "import", join(EXPORTS, file), "--scope", "catalog:read"];
  const { rows } = await keyward.json(args, { env: proxy.env });
  const keys = await Promise.all(rows.map(({ key_id }) => (key_id ? service.root.keys.get(key_id) : null)));
  expect(keys).toMatchObject([{ status: "active", role: null, ...works }, ...others]);
  expect(await service.use(tokenOf(source, "one"))).toBe(200);
  for (const name of ["two", "three", "four"]) expect(await service.use(tokenOf(source, name))).toBe(401);
  expect(JSON.stringify(sentRows(proxy))).not.toContain("0123456789abcdef");
});

it("reads a file as Windows and spreadsheets save it, and warns of usage plans", async () => {
  const clean = readFileSync(join(EXPORTS, "api-gateway.csv"), "utf8");
  const proxy = await proxyFor(service);
  const separated = (separator) => clean.replace(/"[^"]*"|,/g, (part) => (part === "," ? separator : part));
  const inputs = [
    clean,
    `\ufeffsep=;\r\n${separated(";").replaceAll("\n", "\r\n")};;;;\r\n`,
    Buffer.from(`\ufeff${separated("\t")}`, "utf16le"),
    gzipSync(clean),
  ];
  for (const input of inputs) {
    const { stderr } = await keyward("keys import - --scope full --dry-run", { input, env: proxy.env });
    expect(stderr).toMatch(/^Source: API Gateway/);
    expect(stderr).toMatch(/lines \d \(Café Zoë\), \d \(paused\): usageplanIds is kept in metadata and NOT enforced/);
  }
  const [first, ...rest] = sentRows(proxy);
  expect(rest).toEqual([first, first, first]);
});

it("has a dry run, reports bad rows by line, fills in from flags, and can be run again", async () => {
  const { id: account } = await service.makeTenant();
  const [good, bad, homeless, own] = newTokens(4);
  const input = `key,enabled,account_id,scopes\n${good},,,\n${bad},perhaps,,\n\n${homeless},,nobody,\n${own},,,a:read\n`;
  const flags = `--scope catalog:read --account ${account} --group old --quota 5/day --rate-limit 2/1s`;
  const importing = (more = "") => keyward(`keys import - ${flags}${more}`, { input });

  const lines = (await importing(" --dry-run")).stdout.replace(/ +/g, " ").split("\n");
  expect(lines).toEqual([
    "LINE RESULT NAME ACCOUNT STATE SCOPE EXPIRES LIMITS DROPPED",
    `2 new imported ${account} live catalog:read never rate=2/1s quota=5/day -`,
    "5 failed imported nobody live catalog:read never rate=2/1s quota=5/day -",
    `6 new imported ${account} live a:read never rate=2/1s quota=5/day -`,
    "Dry run: 2 to import, 0 already there, 0 skipped, 2 failed.",
    "",
  ]);
  expect(await service.use(good)).toBe(401);
  expect(await importing()).toEqual({
    code: 1,
    stdout: "2 imported, 0 already there, 0 skipped, 2 failed.\n",
    stderr: `Source: a table of your own (--from table).
Sent 3 of 3 keys.
line 3: failed: enabled must be true or false
line 5: failed: No such account.
Warning for lines 2, 5: it has no scope of its own, and gets --scope.
Warning for lines 2, 5, 6: it doesn't say whether its key is enabled, and is imported as enabled.
There is no account nobody. \`keyward accounts list\` shows the accounts.
`,
  });
  expect([await service.use(good), await service.use(own)]).toEqual([200, 403]);
  const { key } = await service.root.keys.verify({ key: good, cost: 0 });
  expect(key).toMatchObject({ account_id: account, group: "old", quota: { limit: 5 }, rate_limit: { limit: 2 } });

  await service.root.keys.revoke(key.id);
  expect(await importing(" --update --reimport-deleted")).toMatchObject({
    stdout: "0 imported, 2 already there, 0 skipped, 2 failed.\n",
    stderr: expect.stringContaining(`line 2: already there: Its key ${key.id} is revoked`),
  });
  expect(await service.use(good)).toBe(401);
});

it("shows progress, says how far it got when it is stopped, and finishes on the next run", async () => {
  const tokens = newTokens(105);
  const input = JSON.stringify(tokens.map((token) => ({ hash: hashToken(token), scopes: ["catalog:read"] })));
  const refusal = jsonAnswer(401, { error: "invalid_credentials", message: "No.", request_id: "r" });
  const proxy = await proxyFor(service, (_call, forward) => (proxy.calls.length > 1 ? refusal : forward()));
  expect(await keyward("keys import -", { input, env: proxy.env })).toEqual({
    code: 3,
    stdout: "100 imported, 0 already there, 0 skipped, 0 failed, 5 not done.\n",
    stderr: expect.stringMatching(/\nSent 100 of 105 keys\.\n.*safe to run again/s),
  });
  expect(await keyward.json("keys import -", { input })).toMatchObject({ imported: 5, exists: 100, not_done: 0 });
  expect(await service.use(tokens.at(-1))).toBe(200);
});

it("adds a dry run's rows up against key limits, from one call to the next, as the import then does", async () => {
  const limits = { max_active_keys: 103, max_sub_accounts: 1 };
  const parent = await service.root.accounts.create({ id: uniqueId(), limits });
  const child = await service.root.accounts.create({
    id: uniqueId(),
    parent_id: parent.id,
    limits: { max_active_keys: 9 },
  });
  const input = JSON.stringify(
    newTokens(106).map((plaintext, i) => ({ plaintext, account: (i < 100 ? parent : child).id })),
  );
  for (const dry of [" --dry-run", ""]) {
    const { rows } = await keyward.json(`keys import - --scope full${dry}`, { input, code: 1 });
    const failed = rows.filter(({ status }) => status === "failed");
    expect(failed.map(({ row }) => row)).toEqual([104, 105, 106]);
    expect(failed[0].message).toContain(`${parent.id} is at its limit of 103`);
  }
});

it("mends a mistake with --update, follows ends in the old system, and leaves alone what the file doesn't speak of", async () => {
  const [token, ending] = newTokens(2);
  const file = (revoked) => `plaintext,permissions,revoked\n${token},{},\n${ending},a.read,${revoked}\n`;
  const first = await keyward.json("keys import - --scope catalog:read --quota 9/day", { input: file("") });
  expect(first.rows[0].warnings[0]).toContain("can do nothing");
  const mending = (flags) =>
    keyward.json(`keys import - --scope catalog:read --ignore-column permissions${flags}`, { input: file("yes") });
  const uses = async () => [await service.use(token), await service.use(ending)];

  expect((await mending("")).rows).toMatchObject([
    { status: "exists", differs: ["scope"] },
    { status: "skipped", warnings: [expect.stringContaining("still works")] },
  ]);
  const dry = await mending(" --update --dry-run");
  expect(dry).toMatchObject({
    updated: 2,
    rows: [{ becomes: { scope: { resources: { catalog: ["read"] } } }, dropped: [] }, {}],
  });
  expect(await uses()).toEqual([403, 403]);
  const mended = await mending(" --update");
  expect(mended).toMatchObject({ exists: 1, skipped: 1, updated: 2 });
  expect(mended.rows[0].warnings.at(-1)).toBe("--update widens its key, or prolongs it, in scope");
  expect(await uses()).toEqual([200, 401]);
  expect((await service.root.keys.get(first.rows[0].key_id)).quota).toEqual({ limit: 9, period: "day" });
  expect((await mending(" --update")).updated).toBe(0);
});

it("on --update keeps named limits and a lifetime, and names the key of a row that now fails", async () => {
  const [token] = newTokens(1);
  const importing = (scope, more = "", code = 0) =>
    keyward.json(`keys import -${more}`, {
      input: `plaintext,scopes,rate_limit,expires_in\n${token},${scope},5/1s,1h\n`,
      code,
    });
  const [{ key_id }] = (await importing("a:read")).rows;
  const before = await service.root.keys.update(key_id, { limits: { exports: { limit: 1, period: "day" } } });
  expect([(await importing("a:read", " --update")).updated, await service.root.keys.get(key_id)]).toEqual([0, before]);
  expect((await importing("read:admin", " --update", 1)).rows).toMatchObject([
    { key_id, warnings: [expect.stringContaining("still works")] },
  ]);
});

it("sends nothing unless the token of --check-token matches a row", async () => {
  const [token] = newTokens(1);
  const proxy = await proxyFor(service);
  const cwd = folderWith({ "keys.csv": `Digest\n${hashToken(token)}\n` });
  const checking = (input, file = "keys.csv") =>
    keyward(`keys import ${file} --scope catalog:read --column hash=digest --check-token`, {
      cwd,
      input,
      env: proxy.env,
    });
  const refused = await Promise.all([checking(`17|${token}`), checking(""), checking(token, "-")]);
  expect(refused).toMatchObject(
    ["only a part", "one token", "name the file"].map((cause) => ({ code: 2, stderr: expect.stringContaining(cause) })),
  );
  expect([proxy.calls, JSON.stringify(refused).includes(token)]).toEqual([[], false]);
  expect(await checking(`${token}\n`)).toMatchObject({ code: 0, stderr: expect.stringContaining("matches line 2") });
  expect(await service.use(token)).toBe(200);
});

it("splits large rows into calls that the API accepts", async () => {
  const scopes = Array.from({ length: 100 }, (_, n) => `${"r".repeat(60)}${n}:${"a".repeat(60)}`);
  const input = newTokens(100)
    .map((plaintext) => JSON.stringify({ plaintext, scopes }))
    .join("\n");
  const proxy = await proxyFor(service);
  expect((await keyward.json("keys import - --dry-run", { input, env: proxy.env })).imported).toBe(100);
  expect(proxy.calls).toHaveLength(2);
});

it.each([
  ["is empty", "key,name\n", "holds no keys"],
  ["has no header", `${tokenOf("a", "b")},ci\n`, "no header"],
  ["lacks the values", '{"items":[{"id":"a","enabled":true}]}', "--include-values"],
  ["is broken JSON", `[\n{"key": ${tokenOf("a", "b")}}]`, "not valid JSON"],
  ["is in a code page", Buffer.from(`key,name\n${tokenOf("a", "b")},Zoë`, "latin1"), "(line 2). Save it as UTF-8"],
  ["has an unknown column", `key,Blocked\n${tokenOf("a", "b")},yes`, "--ignore-column blocked"],
  ["is too large once unzipped", gzipSync(Buffer.alloc(65 * 1024 * 1024, "k"), { level: 1 }), "over 64 MB"],
  ["is too large", Buffer.alloc(65 * 1024 * 1024, "k"), "over 64 MB"],
])("sends nothing, and repeats no token, when the file %s", async (_what, input, cause) => {
  const proxy = await proxyFor(service);
  const { code, stderr } = await keyward("keys import - --scope full", { input, env: proxy.env });
  expect([code, stderr, proxy.calls]).toEqual([2, expect.stringContaining(cause), []]);
  expect(stderr).not.toContain("sample");
});

it("says when its keys all show the same prefix", async () => {
  const input = ["plaintext", ...newTokens(3)].join("\n");
  const { stderr } = await keyward("keys import - --scope none --dry-run", { input });
  expect(stderr).toContain("3 keys show the same prefix");
});
