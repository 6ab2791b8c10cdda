import { deleted, everyEntry, made } from "./recovery.ts";
import type { Requester } from "./requester.ts";
import type * as api from "./types.ts";

export class Trusts {
  readonly #requester: Requester;

  constructor(requester: Requester) {
    this.#requester = requester;
  }

  create(body: api.CreateTrustInput, options: api.Idempotent = {}): Promise<api.Trust> {
    const call = this.#requester.send("createTrust", { body, ...options });
    return made(call, options, ({ trustId = "" }) => this.get(trustId));
  }

  list(query: api.TrustQuery = {}): AsyncGenerator<api.Trust> {
    return everyEntry((next) => this.page(next), query);
  }

  page(query: api.TrustQuery = {}): Promise<api.Page<api.Trust>> {
    return this.#requester.send("listTrusts", { query });
  }

  get(id: string): Promise<api.Trust> {
    return this.#requester.send("getTrust", { id });
  }

  update(id: string, body: api.UpdateTrustInput): Promise<api.Trust> {
    return this.#requester.send("updateTrust", { id, body });
  }

  delete(id: string): Promise<void> {
    return deleted(this.#requester.send("deleteTrust", { id }), "trust_not_found");
  }
}
