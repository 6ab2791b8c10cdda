/** A key's inputs, and the calls that carry them out. */
import * as z from "zod";
import * as reply from "../../../functions/contract/replies.ts";
import * as request from "../../../functions/contract/requests.ts";
import type { FieldProblem } from "../../../functions/rules/errors.ts";
import { isObject } from "../../../functions/rules/json-values.ts";
import { issuedAt, KEY_FIELDS } from "../../../functions/rules/keys/key.ts";
import { LIMIT_NAME, LIMIT_NAME_RULE } from "../../../functions/rules/limits/limits.ts";
import * as field from "../../../functions/rules/settings/shared-schemas.ts";
import { parseDuration } from "../../../functions/rules/time.ts";
import type { KeywardError } from "../../client/errors.ts";
import type { CreateKeyInput, IssuedKey, Key, RotateKeyInput } from "../../client/types.ts";
import { toBody, toProps } from "../inputs/camel-case.ts";
import { group, groupOf, type Place, sortedSet, spelled, unless } from "../inputs/normalize.ts";
import { omit, type Props, pick } from "../inputs/props.ts";
import * as input from "../inputs/validate.ts";
import type { State } from "../state.ts";
import {
  isOver,
  type Notes,
  newExpiry,
  nextRotationAt,
  rotationOf,
  rotationPolicy,
  rotationProblems,
  type Schedule,
  shouldLive,
} from "./key-rotation.ts";
import type { Call, Kind, Outcome } from "./kind.ts";

const OWN = z.strictObject({
  rotation: rotationPolicy
    .optional()
    .describe(
      "When the key gets a new token. Its id stays. With this, `expiresIn` is the lifetime of each token, and " +
        "must be longer than `every`.",
    ),
  keepers: input.keepers.describe("Any map of values. A change to it rotates the key."),
  deleteOnDestroy: z
    .boolean()
    .optional()
    .describe(
      "Deletes the key's record on destroy, once a `pulumi up` has stored this setting. By default the key is " +
        "revoked, and its record stays.",
    ),
  adopt: input.adopt,
});

const OWN_OUTPUTS = {
  key: z.string().describe("The token. That of an imported or adopted key can't be read, until the key is rotated."),
  nextRotationAt: z.string().optional().describe("When `rotation.every` next falls due."),
};

type Inputs = z.output<typeof OWN> & Schedule;

/** What a PATCH can change, expiry aside, and how it clears each. */
const EDITABLE: Props = { ...input.editable(KEY_FIELDS, "expires_at"), scopes: undefined };

/** Judged before the inputs are put into the API's words, so that an error has each name as the program wrote it. */
function limitSpellingProblems({ limits }: Props): FieldProblem[] {
  return Object.entries(isObject(limits) ? limits : {}).flatMap(([name, limit]) => {
    if (!LIMIT_NAME.test(name)) return { field: `limits.${name}`, message: LIMIT_NAME_RULE };
    return isObject(limit) ? input.spellingProblems(limit, `limits.${name}.`) : [];
  });
}

function kept(remote: Key, { outputs, notes }: State<Partial<Notes>>, inputs: Inputs): Outcome<Key, Notes> {
  return {
    remote,
    outputs: { key: outputs.key, nextRotationAt: nextRotationAt(remote, inputs) },
    notes: { tokenIssuedAt: notes.tokenIssuedAt, expirySet: inputs.expiresIn && notes.expirySet },
  };
}

function issued({ key, ...remote }: IssuedKey, inputs: Inputs): Outcome<Key, Notes> {
  const notes = { tokenIssuedAt: issuedAt(remote), expirySet: remote.expires_at ?? undefined };
  return kept(remote, { outputs: { key }, inputs: {}, notes }, inputs);
}

/** No overlap is the answer to a leak, so it also ends the tokens that earlier rotations left working. */
async function rotate({ client, idempotency }: Call, id: string, body: RotateKeyInput): Promise<IssuedKey> {
  if (parseDuration(body.overlap ?? "") !== 0) return client.keys.rotate(id, body, idempotency);
  return client.keys.rotate(id, { ...body, end_earlier: true }, idempotency).catch((error: KeywardError) => {
    // A service of release 0.1 can't end them. Replacing the current token is still what matters most.
    if (!error.details?.some(({ field }) => field === "end_earlier")) throw error;
    return client.keys.rotate(id, body, idempotency);
  });
}

export function declaredIn({ project, stack }: Place): string {
  return `pulumi:${project}/${stack}`;
}

export const KEYS: Kind<Key, Notes> = {
  noun: "key",
  schemas: { inputs: { ...request.createKey.shape, ...OWN.shape }, outputs: { ...reply.key.shape, ...OWN_OUTPUTS } },
  defaults: (place) => ({ name: place.name, declaredIn: declaredIn(place) }),
  owner: "accountId",
  fixed: { environment: "live", managedBy: undefined },
  // Named by what is left out, so that a new setting counts as a restriction unless someone says otherwise.
  restrictions: Object.keys(
    input.editable(KEY_FIELDS, "name", "description", "group", "metadata", "declared_in", "scope", "role"),
  ),
  limitsLost: input.limitsLost,

  spellings: {
    ...input.SCOPE_SPELLINGS,
    environment: unless("live"),
    disabled: unless(false),
    deleteOnDestroy: unless(false),
    metadata: unless({}),
    limits: groupOf((limit: unknown) => (isObject(limit) ? spelled(limit, { onlyWhenNamed: unless(false) }) : limit)),
    prepaid: unless(false),
    allowedIps: input.parsedBy(field.allowedIps, sortedSet),
    expiresAt: input.parsedBy(field.instant),
    rotation: group(),
    keepers: group(),
  },

  problems(inputs) {
    const misspelled = limitSpellingProblems(inputs);
    const problems = misspelled.length > 0 ? misspelled : input.inputProblems(request.createKey, OWN, inputs);
    return problems.length > 0 ? problems : rotationProblems(inputs);
  },

  newProblems(changed, settings) {
    const scopes = settings ? ["scope", "scopes"].flatMap((n) => input.catalogProblems(n, changed[n], settings)) : [];
    return shouldLive(changed) ? scopes : [...scopes, { field: "expiresAt", message: "must be in the future" }];
  },

  effects: {
    scopes: ["scope"],
    disabled: ["status"],
    expiresIn: ["expiresAt"],
    rotation: ["nextRotationAt"],
  },
  rotation: rotationOf,
  hasEnded: (remote) => remote.status === "revoked",
  get: (client, id) => client.keys.get(id),

  observe(remote, state) {
    const declared: Props & Inputs = state.inputs;
    const props = toProps(remote);
    const keepsLifetime = declared.expiresIn !== undefined && remote.expires_at === state.notes.expirySet;
    const inputs: Props = {
      ...pick(declared, [...Object.keys(OWN.shape), "accountId", "managedBy", "environment"]),
      ...pick(props, Object.keys(EDITABLE)),
      scope: undefined,
      ...input.scopeInput(remote.scope, declared),
      disabled: isDisabled(remote, declared),
      ...(keepsLifetime ? { expiresIn: declared.expiresIn } : pick(props, ["expiresAt"])),
    };
    return { ...kept(remote, state, inputs), inputs };
  },

  async create({ client, idempotency }, inputs) {
    const body = toBody<CreateKeyInput>(omit(inputs, Object.keys(OWN.shape)));
    const made = await client.keys.create(body, idempotency).catch((error: KeywardError) => {
      if (error.inDoubt) error.message += " If the key was made all the same, nobody has its token: revoke it.";
      throw error;
    });
    return issued(made, inputs);
  },

  async update(call, remote, state, inputs: Props & Inputs) {
    const { client } = call;
    const expiry = newExpiry(remote, state.inputs, inputs);
    const hasExpired = isOver(remote, state.inputs, inputs);
    const edits = input.editsBetween(state.inputs, inputs, EDITABLE);
    // The service lets only a rotation bring an expired key back.
    if (expiry !== undefined && !hasExpired) edits.expiresAt = expiry;
    // The edit goes first, so that nothing can fail once a new token exists.
    const edited = Object.keys(edits).length > 0 ? await client.keys.update(remote.id, toBody(edits)) : remote;

    if (!rotationOf(remote, state, inputs)) {
      const notes = { ...state.notes, ...(expiry && { expirySet: expiry }) };
      return kept(edited, { ...state, notes }, inputs);
    }
    const renewal = inputs.expiresIn
      ? { expires_in: inputs.expiresIn }
      : hasExpired && { expires_at: inputs.expiresAt ?? null };
    return issued(await rotate(call, remote.id, { overlap: inputs.rotation?.overlap, ...renewal }), inputs);
  },

  delete: (client, id, { deleteOnDestroy }: Inputs) =>
    deleteOnDestroy ? client.keys.delete(id, { force: true }) : client.keys.revoke(id),
};

/** An expired key's status hides whether it is disabled as well. */
function isDisabled(remote: Key, declared: Props): unknown {
  return remote.status === "expired" ? declared.disabled : remote.status === "disabled";
}
