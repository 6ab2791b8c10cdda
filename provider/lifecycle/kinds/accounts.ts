/** An account's inputs. Pulumi keeps the name `id` for itself, so in state the account's id is `accountId`. */

import * as z from "zod";
import * as reply from "../../../functions/contract/replies.ts";
import * as request from "../../../functions/contract/requests.ts";
import { ACCOUNT_FIELDS, LIMIT_FIELDS } from "../../../functions/rules/accounts/account.ts";
import type { FieldProblem } from "../../../functions/rules/errors.ts";
import { isObject } from "../../../functions/rules/json-values.ts";
import { hasCode } from "../../client/errors.ts";
import type { Account, CreateAccountInput } from "../../client/types.ts";
import { toBody, toProps } from "../inputs/camel-case.ts";
import { group, unless } from "../inputs/normalize.ts";
import { hasUnknown, type Props, pick } from "../inputs/props.ts";
import * as input from "../inputs/validate.ts";
import type { Kind, Outcome } from "./kind.ts";

const OWN = z.strictObject({ adopt: input.adopt });
const ID = request.createAccount.shape.id;
const EDITABLE = input.editable(ACCOUNT_FIELDS, "limits");
const LIMITS = input.editable(LIMIT_FIELDS);

function withId({ accountId, ...inputs }: Props): Props {
  return { ...inputs, id: accountId };
}

function limitsOf(props: Props): Props {
  return isObject(props.limits) ? props.limits : {};
}

function idProblems({ id, adopt, accountId }: Props): FieldProblem[] {
  if (id !== undefined) return [{ field: "id", message: "can't be given together with accountId" }];
  const agree = adopt === undefined || adopt === accountId || hasUnknown([adopt, accountId]);
  return agree ? [] : [{ field: "adopt", message: "must be the account's id" }];
}

function outcome(remote: Account): Outcome<Account, object> {
  return { remote, outputs: { accountId: remote.id } };
}

/** The service reports the limit in force. While a parent's is tighter, the account's own can't be seen. */
function ownKeyLimit({ limits, max_active_keys_from: from }: Account, declared: Props): unknown {
  if (from === "parent") return limitsOf(declared).maxActiveKeys;
  return from === "limits" ? limits.max_active_keys : undefined;
}

export const ACCOUNTS: Kind<Account> = {
  noun: "account",
  schemas: {
    inputs: { ...request.createAccount.shape, accountId: ID, ...OWN.shape },
    outputs: { ...reply.account.shape, accountId: ID },
  },
  synonyms: { id: "accountId" },
  // An imported account keeps its id, whatever its resource is named.
  defaults: ({ name }, { adopt }, before) => ({ name, accountId: adopt ?? before.accountId ?? name }),
  owner: "parentId",
  fixed: { accountId: undefined },
  restrictions: ["plan", "limits", "prepaid", "disabled"],
  // Release 0.1 lets `adopt` drop the others, and programs may count on that.
  limitsLost: (remote, declared, step) =>
    input.limitsLost(remote, declared).filter((name) => step === "import" || name === "quota"),
  effects: { plan: ["limits", "maxActiveKeysFrom"], limits: ["maxActiveKeysFrom"] },

  spellings: {
    disabled: unless(false),
    prepaid: unless(false),
    metadata: unless({}),
    limits: group({ scope: input.SCOPE_SPELLINGS.scope, maxSubAccounts: unless(0) }),
  },

  problems: (inputs) => [
    ...input.spellingProblems(limitsOf(inputs), "limits."),
    ...input.inputProblems(request.createAccount, OWN, withId(inputs)),
    ...idProblems(inputs),
  ],

  newProblems(changed, settings) {
    if (!settings) return [];
    return [
      ...input.choiceProblems("plan", changed.plan, Object.keys(settings.plans), "plans"),
      ...input.catalogProblems("limits.scope", limitsOf(changed).scope, settings),
    ];
  },

  get: (client, id) => client.accounts.get(id),

  observe(remote, { inputs: declared }) {
    const props = toProps(remote);
    const inputs = {
      ...pick(declared, ["accountId", "parentId", "adopt"]),
      ...pick(props, Object.keys(EDITABLE)),
      limits: { ...limitsOf(props), maxActiveKeys: ownKeyLimit(remote, declared) },
    };
    return { ...outcome(remote), inputs };
  },

  async create({ client, idempotency }, inputs) {
    const body = toBody<CreateAccountInput>(withId(inputs));
    try {
      return outcome(await client.accounts.create(body, idempotency));
    } catch (error) {
      if (hasCode(error, "account_exists")) error.message += " If the account is yours, take it over with adopt.";
      throw error;
    }
  },

  async update({ client }, remote, state, inputs) {
    const edits = input.editsBetween(state.inputs, inputs, EDITABLE);
    const limits = input.editsBetween(limitsOf(state.inputs), limitsOf(inputs), LIMITS);
    if (Object.keys(limits).length > 0) edits.limits = limits;
    return outcome(await client.accounts.update(remote.id, toBody(edits)));
  },

  delete: (client, id) => client.accounts.delete(id),
};
