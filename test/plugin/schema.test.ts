/** The built plugin by itself. These need only Node. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { z } from "zod";
import { createAccount, createKey, createTrust } from "../../functions/contract/requests.ts";
import { Types } from "../../infra/plugin/types.ts";
import { toProps } from "../../provider/lifecycle/inputs/camel-case.ts";
import { PLUGIN } from "../support/plugin.ts";

const schema = JSON.parse(readFileSync(join(PLUGIN, "schema.json"), "utf8"));
const resource = (name) => schema.resources[`keyward:index:${name}`];

it("describes every input, output and field", () => {
  const owners = Object.entries({ provider: schema.provider, ...schema.resources, ...schema.types });
  const all = owners.flatMap(([owner, { properties = {}, inputProperties = {} }]) =>
    [properties, inputProperties]
      .flatMap(Object.entries)
      .map(([name, { description }]) => [`${owner}.${name}`, description]),
  );
  expect(all.length).toBeGreaterThan(200);
  expect(all.filter(([, description]) => !/^\S.{8,}\.$/.test(description))).toEqual([]);
});

it.each([
  ["ApiKey", createKey],
  ["Account", createAccount],
  ["Trust", createTrust],
])("gives %s every field of its request, and the dynamic resource as an alias", (name, request) => {
  expect(Object.keys(resource(name).inputProperties)).toEqual(
    expect.arrayContaining(Object.keys(toProps(request.shape))),
  );
  expect(resource(name).aliases).toEqual([{ type: `pulumi-nodejs:dynamic/keyward:${name}` }]);
});

it("marks the tokens as secret", () => {
  const tokens = [
    resource("ApiKey").properties.key,
    resource("KeyService").properties.rootKey,
    schema.config.variables.token,
  ];
  expect(tokens.map(({ secret }) => secret)).toEqual([true, true, true]);
});

it("stops the build at a schema that it can't give a type", () => {
  expect(() => new Types(new Map()).objectOf({ new_field: z.custom() }, "ApiKey")).toThrow(
    "ApiKeyNewField has a custom schema",
  );
});

it("ends when the Pulumi that started it is killed", async () => {
  const engine = spawn("sh", ["-c", '"$0" 127.0.0.1:1; :', join(PLUGIN, "pulumi-resource-keyward")]);
  const [port] = await once(engine.stdout, "data");
  const isListening = () =>
    new Promise((resolve) => {
      const socket = connect(Number(port), "127.0.0.1", () => resolve(Boolean(socket.destroy())));
      socket.on("error", () => resolve(false));
    });
  expect(await isListening()).toBe(true);
  engine.kill("SIGKILL");
  await vi.waitUntil(async () => !(await isListening()), 60_000);
});
