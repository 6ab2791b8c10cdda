import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { GITHUB_ISSUER } from "../../../functions/rules/trusts/trust.ts";
import { samplesOf } from "../../support/samples.ts";
import { useService } from "../../support/service.ts";
import { EXPORTS, envFor, folderWith, shell } from "../keyward.ts";

const service = useService({ config: { issuers: [GITHUB_ISSUER] } });

it.each(samplesOf("docs/cli.md", "sh").map((script) => [script.split("\n")[0], script]))(
  "runs %s",
  async (_first, script) => {
    const cwd = folderWith({ "deploy.sh": '#!/bin/sh\ntest -n "$KEYWARD_TOKEN"\n' });
    const { code, stderr } = await shell(script, { cwd, env: envFor(service, { ID: (await service.makeKey()).id }) });
    expect(code, stderr).toBe(0);
  },
);

it("moves in as the manual says", async () => {
  const [KNOWN_TOKEN, other] = ["aws_one_sample_0123456789abcdef", "a-token-of-our-own-table"];
  const cwd = folderWith({
    "keys.csv": readFileSync(join(EXPORTS, "api-gateway.csv")),
    "users.csv": `secret_digest,banned,tier,last_ip\n${hashToken(other)},no,gold,203.0.113.7\n`,
  });
  const scripts = samplesOf("docs/moving-in.md", "sh");
  const { code, stderr } = await shell(scripts.join("\n"), { cwd, env: envFor(service, { KNOWN_TOKEN }) });
  expect([code, scripts.length], stderr).toEqual([0, 4]);
  expect([await service.use(KNOWN_TOKEN), await service.use(other)]).toEqual([200, 200]);
});

it("runs the steps of the page on limits, which print what their comments say", async () => {
  const [sample] = samplesOf("docs/limits.md", "sh");
  const { code, stdout, stderr } = await shell(sample, { env: envFor(service) });
  expect(code, stderr).toBe(0);
  const promised = sample.match(/(?<=^# ).*/gm);
  expect(promised.length).toBeGreaterThan(1);
  for (const line of promised) expect(stdout).toContain(line);
});
