import { SignJWT, UnsecuredJWT } from "jose";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { githubActions, gitlabCi } from "../../../provider/client/index.ts";
import { advanceClock } from "../../support/clock.ts";
import { startIssuer } from "../../support/issuer.ts";
import { atOnce, collect, outcomeOf, startService, uniqueId, useService } from "../../support/service.ts";

const [issuer, stranger] = await Promise.all([startIssuer(), startIssuer()]);
afterAll(() => Promise.all([issuer.close(), stranger.close()]));
// The hosted issuers are listed so that trusts can name them. No token of theirs is ever presented.
const HOSTED = ["https://token.actions.githubusercontent.com", "https://gitlab.com"];
const service = useService({ config: { issuers: [issuer.url, ...HOSTED] } });

const BASE = {
  name: "ci",
  issuer: issuer.url,
  audience: "keyward",
  claims: { team: "a" },
  role: "admin",
  scopes: ["catalog:write"],
};

/** A new account with these trusts, and a way to call as a JWT that names it. */
async function accountWith(...trusts) {
  const { id } = await service.root.accounts.create({ id: uniqueId() });
  const made = [];
  for (const fields of trusts) made.push(await service.root.trusts.create({ ...BASE, account_id: id, ...fields }));
  const whoami = (token) => service.call("GET", "/v1/whoami", { token, headers: { "Keyward-Account": id } });
  return { id, trusts: made, whoami, signIn: async (claims) => whoami(await issuer.sign({ team: "a", ...claims })) };
}

describe("a JWT", () => {
  it("gets the role and scope of the trust that it matches, and is named in the audit log", async () => {
    const { id, trusts } = await accountWith({});
    const client = service.clientFor(await issuer.sign({ team: ["x", "a"], aud: ["other", "keyward"], sub: "job 7" }), {
      account: id,
    });
    const key = await client.keys.create({ name: "minted", scopes: ["catalog:read"] });
    expect(key).toMatchObject({ account_id: id, created_by: `trust:${trusts[0].id}` });
    expect((await client.events.page()).data[0]).toMatchObject({ actor: `trust:${trusts[0].id}`, actor_name: "job 7" });
  });

  it("is refused for each thing that can be wrong with it, and the log says which", async () => {
    const { whoami } = await accountWith({});
    const now = Math.floor(Date.now() / 1000);
    const claims = { iss: issuer.url, aud: "keyward", team: "a", exp: now + 300 };
    const [header, , signature] = (await issuer.sign(claims)).split(".");
    const cases = [
      [await issuer.sign({ ...claims, exp: now - 60 }), /EXPIRED/],
      [await issuer.sign({ ...claims, exp: undefined }), /exp/],
      [await issuer.sign({ ...claims, nbf: now + 200 }), /nbf/],
      [await issuer.sign({ ...claims, aud: "other" }), /no_trust/],
      [await issuer.sign({ ...claims, sub: ["one", "another"] }), /no_trust/],
      [await issuer.sign({ ...claims, team: "A" }), /no_trust/],
      [await issuer.sign({ ...claims, team: { a: "a" } }), /no_trust/],
      [await issuer.sign({ ...claims, team: undefined }), /no_trust/],
      [await stranger.sign({ team: "a" }), /unknown_issuer/],
      [await stranger.sign(claims, { jku: `${stranger.url}/jwks`, jwk: stranger.published[0] }), /NO_MATCHING_KEY/],
      [await stranger.sign(claims, { kid: issuer.published[0].kid }), /SIGNATURE/],
      [
        `${header}.${Buffer.from(JSON.stringify({ ...claims, sub: "x" })).toString("base64url")}.${signature}`,
        /SIGNATURE/,
      ],
      [new UnsecuredJWT(claims).encode(), /ALG_NOT_ALLOWED/],
      [
        await new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(issuer.published[0].n)),
        /ALG_NOT_ALLOWED/,
      ],
      ["eyJ.e30x.y", /INVALID/],
    ];
    for (const [token, reason] of cases) {
      const reply = await whoami(token);
      expect(outcomeOf(reply)).toBe("401 invalid_credentials");
      expect((await service.logOf(reply.body.request_id)).reason).toMatch(reason);
    }
    expect(stranger.requests).toEqual([]);
  });

  it.each(["kubernetes.io", "kubernetes.io.namespace", "/kubernetes.io/namespace", "namespace"])(
    "never matches the nested claim %s, and only the log points to sub",
    async (name) => {
      const { signIn, trusts } = await accountWith({ claims: { [name]: "prod" } });
      const [nested, flat] = [await signIn({ "kubernetes.io": { namespace: "prod" } }), await signIn({})];
      expect([nested.status, nested.body.message]).toEqual([401, flat.body.message]);
      expect((await service.logOf(flat.body.request_id)).reason).toBe("jwt_matches_no_trust");
      expect((await service.logOf(nested.body.request_id)).reason).toMatch(
        new RegExp(`^jwt_matches_no_trust: trust ${trusts[0].id} .* sub`),
      );
    },
  );

  it("is matched only in the account that the request names, and is no API key", async () => {
    const [mine, theirs] = [await accountWith({}), await accountWith({ claims: { team: "b" } })];
    const token = await issuer.sign({ team: "a" });
    expect((await mine.whoami(token)).body.account_id).toBe(mine.id);
    expect((await theirs.whoami(token)).status).toBe(401);
    expect((await service.call("GET", "/v1/whoami", { token })).status).toBe(401);
    expect(await service.use(token)).toBe(401);
  });

  it("gets one trust's rights where several match: the most specific, then the oldest", async () => {
    const { signIn } = await accountWith(
      { role: "viewer", scopes: ["a:read"] },
      { role: "admin", scopes: ["b:read"] },
      { role: "verifier", scopes: ["c:read"], claims: { team: "a", branch: "main" } },
    );
    const rightsOf = async (claims) =>
      (({ role, scope }) => [role, Object.keys(scope.resources)])((await signIn(claims)).body);
    expect(await rightsOf({})).toEqual(["viewer", ["a"]]);
    expect(await rightsOf({ branch: "main" })).toEqual(["verifier", ["c"]]);
  });

  it("is bound at once by an edit of the trust or its account", async () => {
    const { id, trusts, signIn } = await accountWith({}, { claims: { team: "b" } });
    await service.root.accounts.update(id, { limits: { scope: { kind: "read_only" } } });
    expect((await signIn()).body.scope.resources).toEqual({ catalog: ["read"] });
    await service.root.trusts.update(trusts[0].id, { claims: { team: "c" } });
    expect((await signIn()).status).toBe(401);
    await service.root.trusts.delete(trusts[1].id);
    expect((await signIn({ team: "b" })).status).toBe(401);
    await service.root.accounts.update(id, { disabled: true });
    expect((await signIn({ team: "c" })).status).toBe(401);
  });

  it("loses its trust with the account, even when the id is used again", async () => {
    const { id, trusts, signIn } = await accountWith({});
    await service.root.accounts.delete(id);
    await service.root.accounts.create({ id });
    expect((await signIn()).status).toBe(401);
    expect(await collect(service.root.trusts.list({ account_id: id }))).toEqual([]);
    await expect(service.root.trusts.get(trusts[0].id)).rejects.toMatchObject({ code: "trust_not_found" });
  });
});

describe("an issuer's keys", () => {
  async function fresh() {
    const own = await startIssuer();
    const started = await startService({ config: { issuers: [own.url] } });
    onTestFinished(() => Promise.all([own.close(), started.close()]));
    await started.root.trusts.create({ ...BASE, issuer: own.url });
    return {
      own,
      status: async () => (await started.call("GET", "/v1/whoami", { token: await own.sign({ team: "a" }) })).status,
    };
  }

  it("are fetched once, and again when they rotate", async () => {
    const { own, status } = await fresh();
    expect([await status(), ...(await atOnce(3, status))]).toEqual([200, 200, 200, 200]);
    expect(own.requests).toEqual(["/.well-known/openid-configuration", "/jwks"]);
    await own.rotate("ES256");
    advanceClock(1100);
    expect(await status()).toBe(200);
  });

  it("give 503, not 401, while the issuer is down, silent or not itself", async () => {
    const { own, status } = await fresh();
    own.isDown = true;
    expect(await status()).toBe(503);
    Object.assign(own, { isDown: false, metadata: { issuer: stranger.url } });
    expect(await status()).toBe(503);
    Object.assign(own, { metadata: {}, routes: { "/jwks": () => new Promise(() => {}) } });
    expect(await status()).toBe(503);
    own.routes = {};
    expect(await status()).toBe(200);
  });
});

describe("a trust", () => {
  it.each([
    [{ claims: {} }, /claims: may not be empty/],
    [{ claims: { team: [] } }, /at least one value/],
    [{ claims: { sub: "repo:acme/*" } }, /wildcard/],
    [{ claims: { aud: "keyward" } }, /may not name aud/],
    [{ issuer: "https://elsewhere.example" }, /issuers setting/],
    [{ scopes: undefined }, /scope: is required/],
    [{ issuer: HOSTED[0], claims: { ref: "refs/heads/main" } }, /repository_id or repository_owner_id/],
    [{ issuer: HOSTED[0], claims: { repository: "acme/app" } }, /names can change hands/],
    [{ issuer: HOSTED[1], claims: { ref_protected: true } }, /project_id or namespace_id/],
  ])("is refused with %j", async (fields, message) => {
    await expect(service.root.trusts.create({ ...BASE, ...fields })).rejects.toThrow(message);
  });

  it("can't be opened to a whole hosted issuer by an edit", async () => {
    const { trusts } = await accountWith(githubActions({ repositoryId: 1 }), {});
    await expect(service.root.trusts.update(trusts[0].id, { claims: { ref: "refs/heads/main" } })).rejects.toThrow(
      /repository_id/,
    );
    await expect(service.root.trusts.update(trusts[1].id, { issuer: HOSTED[1] })).rejects.toThrow(/project_id/);
  });

  it.each([
    [
      githubActions({ repositoryId: 42, issuer: issuer.url }),
      { repository_id: "42", ref: "refs/heads/main", event_name: "push" },
      [
        { repository_id: "43" },
        { ref: "refs/heads/x" },
        { ref: "refs/tags/main" },
        { event_name: "pull_request_target" },
      ],
    ],
    [
      gitlabCi({ projectId: 42, issuer: issuer.url }),
      { project_id: "42", ref: "main", ref_type: "branch", ref_protected: "true" },
      [{ project_id: "43", job_project_id: "42" }, { ref_type: "tag" }, { ref_protected: "false" }],
    ],
  ])("from a preset admits the main branch's jobs alone", async (preset, job, others) => {
    const { signIn } = await accountWith(preset);
    expect((await signIn(job)).status).toBe(200);
    for (const other of others) expect((await signIn({ ...job, ...other })).status).toBe(401);
  });

  it("from a preset needs an id, not a name", () => {
    expect(() => githubActions({ repositoryId: "acme/app" })).toThrow(/numeric id/);
  });
});

describe("a number too large for JavaScript", () => {
  it("is refused in a trust, and by the presets", async () => {
    const body = JSON.stringify({ ...BASE, claims: { user_id: "ID" } }).replace('"ID"', "9007199254740993");
    const reply = await service.call("POST", "/v1/trusts", { body });
    expect([reply.status, reply.body.message]).toEqual([400, expect.stringMatching(/^claims.user_id.*as a string/)]);
    expect(() => githubActions({ repositoryId: 2 ** 53 })).toThrow(/as a string/);
    expect(() => gitlabCi({ projectId: 2 ** 53 })).toThrow(/as a string/);
  });

  it("matches only its own digits in a JWT", async () => {
    const { whoami } = await accountWith({ claims: { user_id: ["9007199254740992", "9007199254740995", 7] } });
    const statusOf = async (id) =>
      (await whoami(await issuer.signText(`{"note": "a \\" 1e99", "user_id": ${id}}`))).status;
    const ids = ["9007199254740992", "9007199254740993", "9007199254740995", "[1, 9007199254740993]", "7"];
    expect(await Promise.all(ids.map(statusOf))).toEqual([200, 401, 200, 401, 200]);
  });
});
