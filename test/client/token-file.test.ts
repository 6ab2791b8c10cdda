import { renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Keyward } from "../../provider/client/index.ts";
import { commandFor, folderWith, proxyFor } from "../cli/keyward.ts";
import { startIssuer } from "../support/issuer.ts";
import { trustOn } from "../support/sample-requests.ts";
import { useService } from "../support/service.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
const service = useService({ config: { issuers: [issuer.url] } });
beforeAll(() => service.root.trusts.create({ ...trustOn(issuer), claims: { sub: ["first", "second", "third"] } }));

const envWith = (path, more) => ({ KEYWARD_URL: service.url, KEYWARD_ID_TOKEN_FILE: path, ...more });

it("is read again when it is swapped as Kubernetes does, rewritten or removed", async () => {
  const folder = folderWith({ a: `${await issuer.sign({ sub: "first" })}\n`, b: await issuer.sign({ sub: "second" }) });
  const path = join(folder, "token");
  symlinkSync("a", path);
  const client = new Keyward({ env: envWith(path) });
  expect((await client.whoami()).name).toBe("first");
  symlinkSync("b", join(folder, "next"));
  renameSync(join(folder, "next"), path);
  expect((await client.whoami()).name).toBe("second");
  writeFileSync(path, await issuer.sign({ sub: "third" }));
  expect((await commandFor(service).json("whoami", { env: envWith(path, { KEYWARD_TOKEN: "" }) })).name).toBe("third");
  expect((await client.whoami()).name).toBe("third");
  rmSync(path);
  await expect(client.whoami()).rejects.toMatchObject({ code: "not_configured" });
});

it("gives way to a token in a variable, and goes to KEYWARD_URL alone", async () => {
  const path = join(folderWith({ token: await issuer.sign({ sub: "first" }) }), "token");
  const env = envWith(path, { KEYWARD_ID_TOKEN: await issuer.sign({ sub: "second" }) });
  expect((await new Keyward({ env }).whoami()).name).toBe("second");
  const other = await proxyFor(service);
  await expect(new Keyward({ env: envWith(path), url: other.url }).whoami()).rejects.toThrow("only to KEYWARD_URL");
  expect(other.calls).toEqual([]);
});

it.each([
  ["a-token-in-place-of-a-path", "can't be read (ENOENT)"],
  [".", "is not a regular file"],
  ["empty", "is empty"],
  ["password", "holds no JWT"],
  ["large", "is too large"],
])("refuses %s, sends nothing, and quotes neither the path nor the text", async (name, problem) => {
  const folder = folderWith({ empty: "\n", password: "hunter2", large: "a".repeat(100_000) });
  const { url, calls } = await proxyFor(service);
  const client = new Keyward({ env: envWith(join(folder, name), { KEYWARD_URL: url }) });
  const { code, message } = await client.whoami().catch((error) => error);
  expect([code, calls]).toEqual(["not_configured", []]);
  expect(message).toContain(`KEYWARD_ID_TOKEN_FILE names ${problem}`);
  expect(message).not.toMatch(/hunter2|keyward-cli-/);
});
