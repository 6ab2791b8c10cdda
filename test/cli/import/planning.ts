/** Plans an import as the command does, with no service. */
import { planImport } from "../../../cli/import/plan.ts";
import { recognise, SOURCES } from "../../../cli/import/sources/index.ts";
import { hashToken } from "../../../functions/rules/keys/token.ts";

export const TOKEN = "legacy_0123456789abcdefghij";
export const HASH = hashToken(TOKEN);
export const DEFAULT_SCOPE = { kind: "read_only" };

export function plan(rows, { from, ...choices } = {}) {
  const source = from ?? recognise(rows.flatMap(({ cells }) => (cells ? [cells] : [])));
  const all = { ignored: [], defaults: { scope: DEFAULT_SCOPE }, ...choices };
  return planImport(rows, SOURCES[source], all, Date.UTC(2025, 0)).map((row) => ({ ...row, source }));
}

export const rowsOf = (...objects) => objects.map((row, index) => ({ line: index + 1, cells: Object.entries(row) }));
export const planOne = (row, choices) => plan(rowsOf(row), choices)[0];
export const scopedTo = (resources) => ({ scope: { kind: "restricted", resources } });
export const saying = (...parts) => parts.map((part) => ({ asymmetricMatch: (text) => text.includes(part) }));
