import { expect, it } from "vitest";
import { waitForRealTime } from "../support/clock.ts";
import { sleep, useService } from "../support/service.ts";
import { describeBoth, keysOf, keysProgram, READER, reader } from "./support.ts";

describeBoth("previews", ({ adapter, stackOn }) => {
  const service = useService();

  it("say which tokens will change and why, and the up changes just those", async () => {
    const stack = await stackOn(service);
    const names = ["edited", "keepers", "shortened", "expired", "stale"];
    const users = names.map(
      (name) => `new ApiKey("uses-${name}", { scopes: [], keepers: { token: made.${name}.key } });`,
    );
    const declare = (edit, release, lifetime) =>
      stack.write(
        keysProgram(
          {
            edited: reader(edit),
            keepers: reader(`keepers: { release: pulumi.secret("hidden-${release}") }`),
            shortened: reader(`expiresIn: "${lifetime}"`),
            expired: reader(edit),
            stale: reader(edit),
            untouched: READER,
          },
          `${users.join("\n")}
          new ApiKey("uses-prefix", { scopes: [], description: pulumi.interpolate\`\${made.edited.keyPrefix} \${made.edited.status}\` });
          new ApiKey("uses-scope", { scope: made.edited.scope });`,
        ),
      );
    declare("", 1, "90d");
    await stack.run("up");
    const before = await keysOf(stack);
    // No refresh follows, so only the service can tell the preview of these two.
    await service.root.keys.rotate(before.stale.id);
    await service.expire(before.expired);
    await waitForRealTime();
    await sleep(100);

    declare('scopes: ["catalog:write"], rotation: { every: "30d" }', 2, "1s");
    const { text, ops } = await stack.run("preview");
    const reasons = Object.entries(before).flatMap(([name, { id }]) => {
      const [, because] = new RegExp(`${id} will get a new token, because (.*?)\\.$`, "m").exec(text) ?? [];
      return because ? [[name, because]] : [];
    });
    expect(Object.fromEntries(reasons)).toEqual({
      keepers: "its keepers have changed",
      shortened: "its token is older than its new expiresIn",
      expired: "it has expired",
      stale: "it was rotated outside Pulumi, so the token in state is not its current one",
    });
    expect(text).toContain("may get a new token, because the value of its keepers isn't known yet.");
    expect(text).not.toContain("hidden-");

    const done = await stack.run("up");
    const after = await keysOf(stack);
    const rotated = Object.keys(before).filter((name) => before[name].key !== after[name].key);
    expect(rotated).toEqual(reasons.map(([name]) => name));
    expect(done.ops).toMatchObject({ "uses-edited": "same", "uses-prefix": "same", "uses-scope": "update" });
    // A dynamic provider is not asked for its outputs in a preview, so there every dependent seems to change.
    expect(ops).toEqual(
      adapter === "plugin" ? done.ops : { ...done.ops, "uses-edited": "update", "uses-prefix": "update" },
    );
  });

  it("encrypt the output of an input that has become secret", async () => {
    const stack = await stackOn(service);
    stack.write(keysProgram({ ci: reader('description: "now-hidden"') }));
    await stack.run("up");
    stack.write(keysProgram({ ci: reader('description: pulumi.secret("now-hidden")') }));
    await stack.run("up");
    expect((await stack.run("stack", "export")).stdout).not.toContain("now-hidden");
  });
});
