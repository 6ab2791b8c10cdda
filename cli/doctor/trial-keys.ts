/** The short-lived keys of one run. */
import { hasCode } from "../../provider/client/errors.ts";
import {
  type CreateKeyInput,
  type Identity,
  type IssuedKey,
  type Keyward,
  KeywardError,
} from "../../provider/client/index.ts";
import { expiryWithin } from "../service/clean-up-temporary-key.ts";

const KEY_LIFETIME = "10m";

export class TrialKeys {
  /** Marks this run's keys, so that one can be found even if no reply ever named it. */
  readonly group: string = `doctor-${crypto.randomUUID()}`;
  /** Both are set by the first steps. */
  client!: Keyward;
  principal!: Identity;
  readonly #ids = new Set<string>();
  #mayHaveUnnamed = false;

  async make(fields: Partial<CreateKeyInput>): Promise<IssuedKey> {
    try {
      const key = await this.client.keys.create({
        name: "keyward doctor",
        group: this.group,
        ...fields,
        environment: fields.environment ?? this.principal.environment,
        ...expiryWithin(KEY_LIFETIME, this.principal, false),
      });
      this.#ids.add(key.id);
      return key;
    } catch (error) {
      this.#mayHaveUnnamed ||= error instanceof KeywardError && (error.inDoubt || error.code === "unexpected_reply");
      throw error;
    }
  }

  /** For a key that is known to be gone. */
  forget(id: string): void {
    this.#ids.delete(id);
  }

  async delete(id: string): Promise<void> {
    await this.client.keys.delete(id, { force: true }).catch((error: unknown) => {
      if (!hasCode(error, "key_not_found")) throw error;
    });
    this.forget(id);
  }

  /** Deletes what is left, and says how many keys that was. */
  async cleanUp(): Promise<number> {
    const left = [...this.#ids];
    for (const id of left) await this.delete(id);
    if (!this.#mayHaveUnnamed) return left.length;
    for await (const { id } of this.client.keys.list({ group: this.group })) {
      await this.delete(id);
      left.push(id);
    }
    return left.length;
  }
}
