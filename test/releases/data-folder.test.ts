/** One data folder, which `keyward dev` of each release has in turn. */
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Keyward } from "../../provider/client/index.ts";
import { hasMigrated, scratchFolder, startDev } from "../support/dev.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { collect } from "../support/service.ts";

const env = { KEYWARD_ROOT_KEY: "a-root-key-of-my-own-choosing" };
const clientOf = ({ url }) => new Keyward({ url, token: env.KEYWARD_ROOT_KEY, env: {} });

for (const version of ["0.1", "0.2"]) {
  describe.skipIf(!hasRelease(version, `a data folder of release ${version}`))(`release ${version}`, () => {
    it.each(["SIGTERM", "SIGKILL"])("is noticed by the next start alone, when servers end by %s", async (signal) => {
      const [folder, { lib }] = [scratchFolder(), await buildRelease(version)];
      await (await startDev(folder, [], env)).stop(signal);
      const older = await startDev(folder, [], env, join(lib, "cli.js"));
      const { id } = await clientOf(older).keys.create({ name: "warehouse", scopes: ["catalog:read"] });
      await older.stop(signal);

      for (const migrates of [true, false]) {
        const today = await startDev(folder, [], env);
        const found = await collect(clientOf(today).search("wareh"));
        expect([hasMigrated(today), found.map(({ key }) => key.id)]).toEqual([migrates, [id]]);
        await today.stop(signal);
      }
    });
  });
}
