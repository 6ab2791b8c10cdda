/** A root key lives in state alone. The service is only ever given its hash. */
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import * as z from "zod";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../../functions/rules/keys/token.ts";
import { group, type InputRules, spelled } from "../inputs/normalize.ts";
import { keepers, schemaProblems } from "../inputs/validate.ts";
import type { Lifecycle } from "./kind.ts";

const INPUTS = z.strictObject({ keepers });

const RULES: InputRules = {
  defaults: () => ({}),
  spellings: { keepers: group() },
  problems: (inputs) => schemaProblems(INPUTS, inputs),
};

export const ROOT_KEYS: Lifecycle = {
  rules: RULES,

  async check(_before, given) {
    const inputs = spelled(given, RULES.spellings);
    return { inputs, problems: RULES.problems(inputs) };
  },

  diff: async (_id, state, inputs) =>
    isDeepStrictEqual(state.inputs.keepers, inputs.keepers) ? {} : { changes: true, replaces: ["keepers"] },

  async create(inputs) {
    const key = generateToken(DEFAULT_KEY_FORMAT, "live");
    return { id: randomUUID(), outputs: { key, hash: hashToken(key) }, inputs, notes: {} };
  },

  preview: async (_id, state) => state.outputs,
  read: async (_id, state) => state,
  update: async (_id, state, inputs) => ({ ...state, inputs }),
  delete: async () => {},
};
