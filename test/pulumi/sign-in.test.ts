import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { githubActions, gitlabCi } from "../../functions/rules/trusts/ci-presets.ts";
import { jsonAnswer } from "../../infra/local/http.ts";
import { folderWith } from "../cli/keyward.ts";
import { startIssuer } from "../support/issuer.ts";
import { useService } from "../support/service.ts";
import { describeBoth, keysOf, keysProgram, reader } from "./support.ts";

describeBoth("signing in with a job's OIDC token", ({ adapter, stackOn }) => {
  let issuer;
  const service = useService(async () => {
    issuer = await startIssuer();
    return { config: { issuers: [{ issuer: issuer.url }] } };
  });
  afterAll(() => issuer?.close());

  const trusting = (preset, more) =>
    service.root.trusts.create({ name: "pipeline", role: "admin", scopes: ["catalog:read"], ...preset, ...more });

  it("uses GitLab's KEYWARD_ID_TOKEN or a token file, with the trusts of the account that is named", async () => {
    const { id } = await service.makeTenant();
    await trusting(gitlabCi({ projectId: 7, issuer: issuer.url }), { audience: "keyward", account_id: id });
    const jobToken = () => issuer.sign({ project_id: "7", ref: "main", ref_type: "branch", ref_protected: "true" });
    const stack = await stackOn(undefined);
    stack.env = {
      KEYWARD_URL: service.url,
      GITLAB_CI: "true",
      KEYWARD_ID_TOKEN: await jobToken(),
      KEYWARD_ACCOUNT: id,
    };
    stack.write(`const provider = new Provider("own", { url: "${service.url}", account: "${id}" });
      ${keysProgram({ plain: reader(""), provided: `${reader("")}, { provider }` })}`);

    await stack.run("up");
    const keys = Object.values(await keysOf(stack));
    for (const key of keys) expect((await service.root.keys.get(key.id)).account_id).toBe(id);
    expect(stack.storedText()).not.toContain(stack.env.KEYWARD_ID_TOKEN);

    const file = join(folderWith({ token: await jobToken() }), "token");
    stack.env = { KEYWARD_URL: service.url, KEYWARD_ID_TOKEN_FILE: file };
    await stack.run("config", "set", "keyward:account", id);
    await stack.run("destroy", "--run-program");
    expect(await Promise.all(keys.map(({ key }) => service.use(key)))).toEqual([401, 401]);
  });

  // Only the environment is involved, which the shared lifecycle reads for both providers.
  if (adapter === "dynamic") return;
  it("asks GitHub's runner for the token, and again when it is about to end", async () => {
    const trust = await trusting(githubActions({ repositoryId: 42, issuer: issuer.url }), {
      audience: service.url,
      max_key_lifetime: "1d",
    });
    const handedOut = [];
    const job = { repository_id: "42", ref: "refs/heads/main", event_name: "schedule" };
    issuer.routes["/runner"] = async (request, url) => {
      if (request.headers.authorization !== "Bearer runner-secret") return jsonAnswer(401, {});
      // The first token has under a minute left, as it would late in a long run.
      const exp = Math.floor(Date.now() / 1000) + (handedOut.length === 0 ? 55 : 600);
      handedOut.push(await issuer.sign({ ...job, exp, aud: url.searchParams.get("audience") }));
      return jsonAnswer(200, { value: handedOut.at(-1) });
    };
    const stack = await stackOn(undefined);
    stack.env = {
      KEYWARD_URL: service.url,
      GITHUB_ACTIONS: "true",
      ACTIONS_ID_TOKEN_REQUEST_URL: `${issuer.url}/runner?api-version=2.0`,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: "runner-secret",
    };
    const declare = (lifetime, release) =>
      stack.write(keysProgram({ ci: reader(`expiresIn: "${lifetime}", keepers: { release: ${release} }`) }));

    declare("1d", 1);
    await stack.run("up");
    expect(handedOut).toHaveLength(2);
    declare("1d", 2);
    await stack.run("up", "--refresh");
    const { ci } = await keysOf(stack);
    expect(await service.use(ci.key)).toBe(200);
    expect(await service.root.keys.get(ci.id)).toMatchObject({
      created_by: `trust:${trust.id}`,
      rotated_at: expect.any(String),
    });
    for (const secret of [...handedOut, "runner-secret"]) expect(stack.storedText()).not.toContain(secret);

    declare("2d", 2);
    expect(await stack.fail("up")).toContain("must expire within 1d, the trust's maxKeyLifetime");
    job.event_name = "pull_request_target";
    expect(await stack.fail("destroy")).toContain("for a job's OIDC token, the trust and KEYWARD_ACCOUNT");
  });
});
