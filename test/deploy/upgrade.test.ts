/** The tutorial's program, deployed with release 0.2, upgraded to the packed tarball, and rolled back. */
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { Keyward } from "../../provider/client/index.ts";
import { fullProject, release, runIn, writeFiles } from "../support/package.ts";
import { hasRelease, packRelease } from "../support/releases.ts";
import { samplesOf } from "../support/samples.ts";
import { tutorialSample } from "../support/tutorial.ts";
import { canDeploy, useCloud } from "./cloud.ts";
import { callApi, doctor, eventually, upkeepOf } from "./deployed.ts";
import { REGION } from "./emulator/index.ts";

vi.setConfig({ testTimeout: 900_000 });

const NEEDS = "the upgrade from release 0.2";
const CREDITS = 100;

describe.skipIf(![canDeploy(NEEDS), hasRelease("0.2", NEEDS)].every(Boolean))("a stack of release 0.2", () => {
  const cloud = useCloud();

  /** A project with a Keyward of its own, which finds Pulumi's packages in the one around it. */
  async function createProject() {
    const folder = writeFiles(mkdtempSync(join(await fullProject(), "upgrade-")), {
      "package.json": {},
      "Pulumi.yaml": tutorialSample("yaml", "runtime:"),
      "index.mjs": tutorialSample("js", "new KeyService"),
    });
    return cloud.createStack({ folder, config: { "aws:region": REGION, repositoryId: "123456" } });
  }

  async function deploy(stack, tarball) {
    await runIn(stack.folder, ["npm", "install", tarball]);
    return stack.run("up");
  }

  /** A customer with a balance, a key with its own balance, a key in mid-rotation, and a revoked one. */
  async function makeCustomer(root) {
    const account = await root.accounts.create({ id: "acme", plan: "team", prepaid: true });
    await root.accounts.addCredits(account.id, CREDITS);
    const make = (name, more) => root.keys.create({ name, account_id: account.id, scopes: ["catalog:read"], ...more });
    const prepaid = await make("prepaid", { prepaid: true });
    await root.keys.addCredits(prepaid.id, CREDITS);
    const [rotated, revoked] = [await make("rotated"), await make("revoked")];
    await root.keys.revoke(revoked.id);
    const tokens = [prepaid.key, rotated.key, (await root.keys.rotate(rotated.id)).key];
    return { account, prepaid, revoked, tokens, make };
  }

  it("is upgraded, rolled back and upgraded again, and keeps its table, root key, tokens and balances", async () => {
    const older = await packRelease("0.2");
    const { tarball: newer } = await release();
    const stack = await createProject();
    await deploy(stack, older);
    const outputs = await stack.outputs();
    const root = new Keyward({ url: outputs.keywardUrl, token: outputs.rootKey, env: {} });
    const { account, prepaid, revoked, tokens, make } = await makeCustomer(root);
    const spent = { account: 0, key: 0 };

    async function expectAllToWork() {
      expect(await stack.outputs()).toEqual(outputs);
      const statuses = [];
      for (const token of [revoked.key, outputs.token, ...tokens]) {
        statuses.push((await callApi(`${outputs.apiUrl}/catalog`, token)).status);
      }
      expect(statuses).toEqual([401, 200, ...tokens.map(() => 200)]);
      spent.account += tokens.length;
      spent.key += 1;
      expect((await root.accounts.usage(account.id)).remaining.credits).toBe(CREDITS - spent.account);
      expect((await root.keys.usage(prepaid.id)).remaining.credits).toBe(CREDITS - spent.key);
      expect(await doctor(stack.folder, outputs)).toMatchObject({ notOk: [], code: 0 });
    }

    /** Each release's functions take the place of the other's, and nothing that holds data or a secret is touched. */
    async function switchTo(tarball) {
      const { opsOf } = await deploy(stack, tarball);
      expect(opsOf(/:Table$/)).toEqual({ "keys-table": expect.stringMatching(/^(?:same|update)$/) });
      expect(opsOf(/:Function$/)).toMatchObject({ "keys-api": "update", "catalog-authorizer": "update" });
      expect(Object.values(opsOf(/^pulumi-nodejs:/))).not.toContain("replace");
      await expectAllToWork();
    }

    // The upkeep of 0.2 is left unrun, so that today's migration has the whole table to go through.
    await expectAllToWork();
    const upgradedAfter = Date.now();
    await switchTo(newer);
    const waiting = await root.upkeep();
    expect(waiting).toMatchObject({ state: "waiting", migration: "waiting" });
    expect(Date.parse(waiting.deployed_at)).toBeGreaterThan(upgradedAfter);
    const upkeep = await upkeepOf(cloud);
    await eventually(async () => {
      // Each run also brings out any line that the emulator held back from the one before.
      expect(await upkeep.run()).toMatchObject({ outcome: "done", isMigrated: true });
      return (await upkeep.log()).map(({ outcome }) => outcome);
    }).toContain("migrated");
    expect(await root.upkeep()).toMatchObject({ state: "ok", migration: "done" });
    tokens.push((await make("made after the upgrade")).key);
    await expectAllToWork();

    // The manual's steps 1 and 2 for a rollback don't apply: no key has a restriction that is new since 0.2.
    const [, payload] = /--payload '(.*?)'/.exec(samplesOf("docs/upgrading.md", "sh").join());
    expect(await upkeep.run(payload)).toMatchObject({ outcome: "done" });
    await switchTo(older);
    expect(await upkeep.run()).toMatchObject({ outcome: "done" });

    // This time the upkeep of 0.2 has run, as it has on any stack that is more than five minutes old.
    await switchTo(newer);
    await upkeep.run();
    expect(await root.upkeep()).toMatchObject({ state: "ok", migration: "done" });
  });
});
