import { replaceUnseenToken } from "../../functions/contract/lost-token.ts";
import type { Reply } from "../../functions/contract/route-table.ts";
import { hasCode, KeywardError } from "./errors.ts";
import { credited, deleted, doneOnce, everyEntry, made } from "./recovery.ts";
import type { Requester } from "./requester.ts";
import type * as api from "./types.ts";

export class Keys {
  readonly #requester: Requester;

  constructor(requester: Requester) {
    this.#requester = requester;
  }

  /** If the reply is lost, the key that was made is rotated, so that exactly one key exists and its token is returned. */
  create(body: api.CreateKeyInput, options: api.Idempotent = {}): Promise<api.IssuedKey> {
    return this.#issued(this.#requester.send("createKey", { body, ...options }), options);
  }

  /** If the reply is lost, the token that nobody saw is replaced. The one before it keeps its overlap. */
  rotate(id: string, body: api.RotateKeyInput = {}, options: api.Idempotent = {}): Promise<api.IssuedKey> {
    return this.#issued(this.#requester.send("rotateKey", { id, body, ...options }), options);
  }

  /** Under an idempotency key that may be shared, the first request may have been another process's, whose token is in use. */
  #issued(call: Promise<api.IssuedKey>, options: api.Idempotent): Promise<api.IssuedKey> {
    if (options.idempotencyKey !== undefined && !options.idempotencyKeyIsPrivate) return call;
    return made(call, options, ({ keyId = "" }) => this.#replaceUnseenToken(keyId));
  }

  async #replaceUnseenToken(id: string): Promise<api.IssuedKey> {
    try {
      return await replaceUnseenToken(
        (body) => this.#requester.send("rotateKey", { id, body }),
        (error) => hasCode(error, "already_done"),
      );
    } catch (error) {
      if (!(error instanceof KeywardError)) throw error;
      const message = `The key ${id} has a new token, but the reply was lost and the token could not be replaced. Have another admin rotate it. ${error.message}`;
      throw Object.assign(new KeywardError(error.code, message, { ...error, keyId: id }), { inDoubt: true });
    }
  }

  /** Every matching key of one account, newest first, fetched a page at a time. */
  list(query: api.KeyQuery = {}): AsyncGenerator<api.Key> {
    return everyEntry((next) => this.page(next), query);
  }

  page(query: api.KeyQuery = {}): Promise<api.Page<api.Key>> {
    return this.#requester.send("listKeys", { query });
  }

  get(id: string): Promise<api.Key> {
    return this.#requester.send("getKey", { id });
  }

  /** The key, with what is left of its limits, and why it doesn't work now. */
  usage(id: string): Promise<api.KeyStanding> {
    return this.#requester.send("getKeyUsage", { id });
  }

  /** The tokens that still work, the current one first. */
  async tokens(id: string): Promise<api.KeyToken[]> {
    return (await this.#requester.send("listTokens", { id })).data;
  }

  /** Ends one earlier token now. */
  async endToken(id: string, tokenId: string): Promise<void> {
    await this.#requester.send("endToken", { id, token_id: tokenId });
  }

  /** The latest refused checks, newest first. */
  async refusals(id: string): Promise<api.RefusedCheck[]> {
    return (await this.#requester.send("listRefusals", { id })).data;
  }

  /** The client's own key, with what is left of its limits. */
  info(): Promise<api.KeyWithRemaining> {
    return this.#requester.send("keyInfo");
  }

  /** Absent keeps a setting, and null clears it. */
  update(id: string, body: api.UpdateKeyInput): Promise<api.Key> {
    return this.#requester.send("updateKey", { id, body });
  }

  /** Adds to a prepaid key's balance, or with a negative number takes from it. A lost reply never adds twice. */
  addCredits(id: string, add: number, options: api.Idempotent = {}): Promise<{ credits: number }> {
    const call = this.#requester.send("changeKeyCredits", { id, body: { add }, ...options });
    return credited(call, options, () => this.usage(id));
  }

  /** Starts the key's own counters again, and leaves its credits. */
  resetUsage(id: string, options: api.Idempotent = {}): Promise<void> {
    return doneOnce(this.#requester.send("resetKeyUsage", { id, ...options }), options);
  }

  revoke(id: string): Promise<Reply<"revokeKey">> {
    return this.#requester.send("revokeKey", { id });
  }

  /** With `force`, a key that is not yet revoked is ended and deleted at once. */
  delete(id: string, { force = false }: { force?: boolean | undefined } = {}): Promise<void> {
    return deleted(this.#requester.send("deleteKey", { id, query: force ? { force: "true" } : {} }), "key_not_found");
  }

  /** A check spends of the key's limits, so one whose reply is lost is not repeated unless its cost is 0. */
  verify(body: api.VerifyKeyInput): Promise<api.VerifyResult> {
    return this.#requester.send("verifyKey", { body, spends: body.cost !== 0 }) as Promise<api.VerifyResult>;
  }

  /** Up to 100 keys, with a result for each in the same order. */
  async import(
    keys: api.ImportKeyInput[],
    { dryRun = false, update, reimportDeleted }: api.ImportOptions = {},
  ): Promise<api.ImportResult[]> {
    // An option that is off is left out, since a service of release 0.1 would refuse it as an unknown field.
    const body = { keys, dry_run: dryRun, update: update || undefined, reimport_deleted: reimportDeleted || undefined };
    return (await this.#requester.send("importKeys", { body })).results;
  }
}
