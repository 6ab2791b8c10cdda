/** Where the compiler can't tell that a key's new field has been forgotten, these tests do. */
import { expect, it } from "vitest";
import { KEY_FIELDS as SHOWN_BY_THE_COMMAND } from "../../../cli/terminal/format-values.ts";
import { KEY_FIELDS } from "../../../functions/rules/keys/key.ts";
import { defaultsOf } from "../../../functions/rules/stored/field-declarations.ts";
import { camelCase } from "../../../provider/lifecycle/inputs/camel-case.ts";
import { readPage } from "../../support/samples.ts";
import { useService } from "../../support/service.ts";
import { EVERY_SETTING } from "../../support/settings.ts";
import { itemsAbout } from "../../support/table.ts";

const service = useService();
const SETTINGS = Object.keys(KEY_FIELDS).filter((name) => KEY_FIELDS[name].use === "setting");
const SAMPLES = { ...EVERY_SETTING, name: "renamed", scope: { kind: "read_only" } };
const DEFAULTS = defaultsOf(KEY_FIELDS);

it("has a sample of every setting", () => {
  expect(Object.keys(SAMPLES).sort()).toEqual(SETTINGS.toSorted());
});

it.each(SETTINGS)(
  "a PATCH of %s alone is stored with the key and its token, shown, audited and undone",
  async (name) => {
    const { id } = await service.makeKey();
    const expectValue = async (value) => {
      const key = await service.root.keys.update(id, { [name]: value });
      expect({ ...key, disabled: key.status === "disabled" }[name]).toEqual(
        name === "prepaid" ? value === true : value,
      );
      const stored = await itemsAbout(service.tableUrl, id, "KEYS", "TOKEN");
      expect(stored.map(({ data }) => JSON.parse(data)[name])).toEqual([value, value]);
      const [{ changes }] = (await service.root.events.page({ key_id: id })).data;
      expect(changes).toEqual({ [name]: { from: expect.toSatisfy((from) => from !== undefined), to: value } });
    };
    await expectValue(SAMPLES[name]);
    if (name in DEFAULTS) await expectValue(DEFAULTS[name]);
  },
);

it("the command shows every field of a key", async () => {
  const key = await service.root.keys.get((await service.makeKey()).id);
  const unread = new Set(Object.keys(key));
  const watched = new Proxy(key, { get: (_, name) => (unread.delete(name) || true) && key[name] });
  for (const show of Object.values(SHOWN_BY_THE_COMMAND)) show(watched);
  expect([...unread]).toEqual(["updated_at"]);
});

it.each([
  ["docs/reference/http-api.md", (name) => `\`${name}\``],
  ["docs/reference/pulumi.md", (name) => `\`${camelCase(name)}\``],
  [
    ["key-screen", "key-limits", "badges"].map((name) => `functions/console/page/keys/${name}.tsx`).join(" "),
    (name) => (name === "disabled" ? "Status" : name),
  ],
])("%s has every setting", (pages, spelled) => {
  const text = pages.split(" ").map(readPage).join();
  expect(SETTINGS.filter((name) => !text.includes(spelled(name)))).toEqual([]);
});
