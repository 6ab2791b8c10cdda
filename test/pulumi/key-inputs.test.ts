import { expect, it } from "vitest";
import { collect, useService } from "../support/service.ts";
import { allAre, describeBoth, keysOf, keysProgram, proxyTo, READER, reader } from "./support.ts";

describeBoth("ApiKey's inputs", ({ adapter, stackOn }) => {
  const service = useService({
    config: { scopeCatalog: { "catalog:read": "", "catalog:write": "", "my_jobs:runNow": "", "agents:read": "" } },
  });

  it("sets every field, ignores how it is spelled, and edits and clears it with the same token", async () => {
    const stack = await stackOn(service);
    const tenant = await service.makeTenant();
    const metadata = { snake_case: 1, camelCase: { limits: { rate_limit: null } }, list: [2, 1], empty: "" };
    const fixed = `accountId: "${tenant.id}", managedBy: "root", environment: "test"`;
    const full = (scopes, allowedIps, expiresAt) => `{
      ${fixed}, name: "Nightly", description: "For the import", group: "jobs", role: "viewer", disabled: true,
      metadata: ${JSON.stringify(metadata)}, scopes: ${scopes}, allowedIps: ${allowedIps}, expiresAt: "${expiresAt}",
      rateLimit: { limit: 5, window: "1m" }, quota: { limit: 100, period: "month" }, declaredIn: "repo:jobs" }`;
    const outputs = `const { rateLimit, keyPrefix, scope, metadata, status } = made.full;
      export const seen = { rateLimit, keyPrefix, scope, metadata, status };`;

    stack.write(
      keysProgram(
        {
          full: full('["catalog:write", "my_jobs:runNow"]', '["10.0.0.0/8", "::1"]', "2099-01-01T00:00:00Z"),
          plain: READER,
          mapped: '{ scope: { kind: "restricted", resources: { catalog: "write", agents: ["read"] } } }',
        },
        outputs,
      ),
    );
    await stack.run("up");
    const { keys, seen } = await stack.outputs();
    const scope = { kind: "restricted", resources: { catalog: ["write"], my_jobs: ["runNow"] } };
    const rateLimit = { limit: 5, window: "1m" };
    expect(await service.root.keys.get(keys.full.id)).toMatchObject({
      account_id: tenant.id,
      managed_by: "root",
      environment: "test",
      name: "Nightly",
      group: "jobs",
      description: "For the import",
      role: "viewer",
      status: "disabled",
      metadata,
      scope,
      rate_limit: rateLimit,
      allowed_ips: ["10.0.0.0/8", "::1"],
      quota: { limit: 100, period: "month" },
      declared_in: "repo:jobs",
      expires_at: "2099-01-01T00:00:00.000Z",
    });
    expect(seen).toMatchObject({ rateLimit, scope, status: "disabled", keyPrefix: keys.full.key.slice(0, 12) });
    expect(Object.keys(seen.metadata).sort()).toEqual(Object.keys(metadata).sort());

    stack.write(
      keysProgram(
        {
          full: full(
            '["my_jobs:runNow", "catalog:read", "catalog:write"]',
            '["::1", "10.0.0.0/8"]',
            "2099-01-01T02:00:00+02:00",
          ),
          plain: reader(`name: pulumi.output(null), description: null, role: pulumi.output(null), metadata: {},
            disabled: false, scope: null, environment: "live", rotation: { every: null }, keepers: { a: null }`),
          mapped: '{ scope: { kind: "restricted", resources: { agents: "read", catalog: ["read", "write"] } } }',
        },
        outputs,
      ),
    );
    expect((await stack.run("up", "--refresh", "--expect-no-changes")).ops).toEqual(allAre("same", Object.keys(keys)));

    stack.write(
      keysProgram({
        full: `{ ${fixed}, scope: { kind: "read_only" } }`,
        plain: '{ name: "Renamed", scopes: ["catalog:write"], rateLimit: { limit: 9, window: "1h" } }',
        mapped: '{ scopes: ["agents:read"], accountId: "root" }',
      }),
    );
    const edit = await stack.run("up");
    const edited = await keysOf(stack);
    expect(edit.ops).toEqual(allAre("update", Object.keys(keys)));
    expect(edit.changed.plain.sort()).toEqual(["name", "rateLimit", "scopes[0]"]);
    for (const name in keys) expect([edited[name].id, edited[name].key]).toEqual([keys[name].id, keys[name].key]);
    expect(await service.use(keys.plain.key, "POST")).toBe(200);
    expect(await service.use(keys.mapped.key)).toBe(403);
    expect(await service.root.keys.get(keys.full.id)).toMatchObject({
      name: "full",
      description: null,
      group: null,
      role: null,
      status: "active",
      scope: { kind: "read_only" },
      allowed_ips: null,
      rate_limit: null,
      quota: null,
      expires_at: null,
      declared_in: "pulumi:project/test",
    });
    expect((await service.root.keys.get(keys.full.id)).metadata).toEqual({});
  });

  it("replaces a key for what can't be edited, and for replaceOnChanges", async () => {
    const stack = await stackOn(service);
    const { id } = await service.makeTenant();
    const declare = (environment, moved, unnamed, name) =>
      stack.write(
        keysProgram({
          environment: reader(environment),
          moved: reader(moved),
          unnamed: reader(unnamed),
          asked: `${reader(`name: "${name}"`)}, { replaceOnChanges: ["name"] }`,
        }),
      );
    declare('environment: "test"', "", `accountId: "${id}"`, "before");
    await stack.run("up");
    const before = await keysOf(stack);

    declare("", `accountId: "${id}"`, "", "after");
    expect((await stack.run("up")).ops).toEqual(allAre("replace", Object.keys(before)));
    const after = await keysOf(stack);
    for (const name in before) {
      expect((await service.root.keys.get(before[name].id)).status).toBe("revoked");
      expect(await service.use(after[name].key)).toBe(200);
    }
    expect((await service.root.keys.get(after.moved.id)).account_id).toBe(id);
    expect((await service.root.keys.get(after.unnamed.id)).account_id).toBe("root");
  });

  it("previews inputs that aren't known yet, of every type and at any depth", async () => {
    const stack = await stackOn(service);
    stack.write(`
      const source = new ApiKey("source", ${READER});
      const later = (value) => source.keyPrefix.apply(() => value);
      new ApiKey("whole", {
        name: later("n"), scopes: later(["catalog:read"]), role: later("viewer"), disabled: later(false),
        metadata: later({}), allowedIps: later(["::1"]), rateLimit: later({ limit: 1, window: "1s" }),
        expiresAt: later("2099-01-01T00:00:00Z"), environment: later("test"), deleteOnDestroy: later(true),
        rotation: later({ overlap: "1h" }), keepers: later({}),
      });
      new ApiKey("inner", {
        scope: { kind: "restricted", resources: { catalog: later("read"), agents: [later("read")] } },
        allowedIps: [later("::1")], quota: { limit: later(1), period: later("day") },
        rotation: { every: later("1d") }, expiresIn: later("2d"),
      });
      new ApiKey("maybe", { scopes: [later("catalog:read")], scope: later(undefined), expiresAt: later(null), rotation: { every: "1d" } });
      new Account("tbd", { plan: later("free"), limits: { maxActiveKeys: later(3), scope: { kind: later("all") } } });
      const provider = new Provider("tbd", { url: later(process.env.KEYWARD_URL), startupTimeout: later(undefined) });
      new ApiKey("provided", ${READER}, { provider });`);

    const expected = allAre("create", ["source", "whole", "inner", "maybe", "tbd", "provided"]);
    expect((await stack.run("preview")).ops).toEqual(expected);
    expect((await stack.run("up")).ops).toEqual(expected);
  });

  it("fails the preview with the name of each wrong property", async () => {
    const stack = await stackOn(service);
    const failure = (source) => {
      stack.write(source);
      return stack.fail("preview");
    };

    const fromOutputs = await failure(`new ApiKey("bad", {
      scopes: pulumi.output(["catalog"]), rateLimit: pulumi.output({ limit: 1, window: "soon" }) });`);
    expect(fromOutputs).toContain("scopes.0: must be resource:action");
    expect(fromOutputs).toContain("rateLimit.window: must be a whole number with a unit");

    const againstService = await failure(
      'new ApiKey("bad", { scopes: ["catalog:raed"], expiresAt: "2001-01-01T00:00:00Z" });',
    );
    expect(againstService).toContain("scopes: catalog:raed is not in the scope catalog; did you mean catalog:read?");
    expect(againstService).toContain("expiresAt: must be in the future");

    for (const text of [fromOutputs, againstService]) expect(text).not.toMatch(/^\s+at /m);

    // The engine asks no provider whose settings are unknown. Only a dynamic resource runs code in the program itself.
    if (adapter === "plugin") return;
    const behindUnknownProvider = await failure(`
      const provider = new Provider("tbd", { url: new ApiKey("source", ${READER}).keyPrefix });
      new ApiKey("bad", ${reader('allowedIps: ["everywhere"]')}, { provider });`);
    expect(behindUnknownProvider).toContain('ApiKey "bad": allowedIps.0: must be an IPv4 or IPv6 address');
    expect(behindUnknownProvider).not.toMatch(/^\s+at /m);
  });

  it("keeps secret inputs out of state and output through up, edit and refresh", async () => {
    const stack = await stackOn(service);
    const declare = (name) =>
      stack.write(
        keysProgram({
          scoped: `{ name: "${name}", scopes: pulumi.secret(["my_jobs:runNow"]) }, { additionalSecretOutputs: ["scope"] }`,
          secretive: reader(`name: "${name}", description: pulumi.secret("hidden-description"),
            metadata: { open: 1, inner: { value: pulumi.secret("hidden-metadata") } },
            keepers: { value: pulumi.secret("hidden-keeper") }, allowedIps: [pulumi.secret("192.0.2.77"), "127.0.0.1"]`),
        }),
      );
    declare("first");
    const printed = [await stack.run("up", "--diff")];
    declare("second");
    printed.push(await stack.run("up", "--diff"), await stack.run("refresh", "--diff", "--expect-no-changes"));

    const { secretive } = await keysOf(stack);
    expect((await service.root.keys.get(secretive.id)).description).toBe("hidden-description");
    for (const text of [stack.storedText(), ...printed.map((result) => result.text)]) {
      expect(text).not.toMatch(/hidden-|runNow|192\.0\.2\.77/);
      expect(text).not.toContain(secretive.key);
    }
  });

  it("makes one call for each key, and deletes the record on destroy only when asked", async () => {
    const stack = await stackOn(service);
    const proxy = await proxyTo(service);
    stack.env.KEYWARD_URL = proxy.url;
    stack.write(
      keysProgram({
        a: reader('group: "ends"'),
        b: reader('group: "ends"'),
        c: reader('group: "ends", deleteOnDestroy: true'),
      }),
    );
    await stack.run("up");
    const keys = await keysOf(stack);
    expect(proxy.calls.map(({ path }) => path).sort()).toEqual([
      "/v1/keys",
      "/v1/keys",
      "/v1/keys",
      "/v1/settings",
      "/v1/whoami",
    ]);

    await service.root.keys.delete(keys.b.id, { force: true });
    await stack.run("destroy");
    expect(await collect(service.root.keys.list({ group: "ends" }))).toMatchObject([
      { id: keys.a.id, status: "revoked" },
    ]);
    expect(await service.use(keys.c.key)).toBe(401);
  });
});
