/** A trust's inputs. */

import * as z from "zod";
import * as reply from "../../../functions/contract/replies.ts";
import * as request from "../../../functions/contract/requests.ts";
import { isObject } from "../../../functions/rules/json-values.ts";
import { type Claims, claimsProblem, TRUST_FIELDS } from "../../../functions/rules/trusts/trust.ts";
import type { CreateTrustInput, Trust } from "../../client/types.ts";
import { toBody, toProps } from "../inputs/camel-case.ts";
import { sortedSet, unless } from "../inputs/normalize.ts";
import { pick } from "../inputs/props.ts";
import * as input from "../inputs/validate.ts";
import type { Kind } from "./kind.ts";

const OWN = z.strictObject({ adopt: input.adopt });

const EDITABLE = { ...input.editable(TRUST_FIELDS), scopes: undefined };

function sortedClaims(claims: Claims): Claims {
  return Object.fromEntries(Object.entries(claims).map(([name, values]) => [name, sortedSet(values)]));
}

export const TRUSTS: Kind<Trust> = {
  noun: "trust",
  schemas: { inputs: { ...request.createTrust.shape, ...OWN.shape }, outputs: reply.trust.shape },
  defaults: ({ name }) => ({ name }),
  owner: "accountId",
  fixed: {},
  restrictions: ["maxKeyLifetime"],
  effects: { scopes: ["scope"] },

  spellings: {
    ...input.SCOPE_SPELLINGS,
    claims: input.parsedBy(request.createTrust.shape.claims, sortedClaims),
    allowRoles: unless(false),
  },

  problems(inputs) {
    const problems = input.inputProblems(request.createTrust, OWN, inputs);
    if (problems.length > 0 || !isObject(inputs.claims)) return problems;
    const message = claimsProblem(inputs.issuer as string, inputs.claims as Claims);
    return message ? [{ field: "claims", message }] : [];
  },

  newProblems(changed, settings) {
    if (!settings) return [];
    return [
      ...input.choiceProblems("issuer", changed.issuer, settings.issuers, "issuers"),
      ...["scope", "scopes"].flatMap((name) => input.catalogProblems(name, changed[name], settings)),
    ];
  },

  get: (client, id) => client.trusts.get(id),

  observe(remote, { inputs: declared }) {
    const inputs = {
      ...pick(declared, ["accountId", "adopt"]),
      ...pick(toProps(remote), Object.keys(EDITABLE)),
      scope: undefined,
      ...input.scopeInput(remote.scope, declared),
    };
    return { remote, inputs };
  },

  async create({ client, idempotency }, inputs) {
    return { remote: await client.trusts.create(toBody<CreateTrustInput>(inputs), idempotency) };
  },

  async update({ client }, remote, state, inputs) {
    return {
      remote: await client.trusts.update(remote.id, toBody(input.editsBetween(state.inputs, inputs, EDITABLE))),
    };
  },

  delete: (client, id) => client.trusts.delete(id),
};
