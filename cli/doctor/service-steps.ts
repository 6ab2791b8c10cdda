/** The life of one key, step by step, each with what to check if it fails. */
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { hasCode } from "../../provider/client/errors.ts";
import { type IssuedKey, Keyward, type KeywardErrorCode } from "../../provider/client/index.ts";
import { impatientClient } from "../service/clean-up-temporary-key.ts";
import { LOGS, type Step, WrongAnswer } from "./step.ts";
import type { TrialKeys } from "./trial-keys.ts";

const table = (action: string): string =>
  `${LOGS} Its role needs ${action} on the table, and the use of the table's KMS key if it has one.`;
const NO_CACHE = "Nothing between you and the service may cache its answers.";

async function expectRefusal(call: Promise<unknown>, code: KeywardErrorCode, otherwise: string): Promise<void> {
  try {
    await call;
  } catch (error) {
    if (hasCode(error, code)) return;
    throw error;
  }
  throw new WrongAnswer(otherwise);
}

/** Each step may rely on those before it. */
export class ServiceExamination {
  readonly #trial: TrialKeys;
  #key!: IssuedKey;
  /** Set once the key has passed a check. */
  passedKeyId: string | undefined;

  constructor(trial: TrialKeys) {
    this.#trial = trial;
  }

  get #client(): Keyward {
    return this.#trial.client;
  }

  readonly steps: Step[] = [
    { name: "reach", run: () => this.#reach(), check: LOGS },
    { name: "sign in", run: () => this.#signIn(), check: table("dynamodb:GetItem and PutItem") },
    { name: "refuse", run: () => this.#refuse(), check: `${NO_CACHE} ${table("dynamodb:GetItem")}` },
    { name: "create", run: () => this.#create(), check: table("dynamodb:PutItem and UpdateItem") },
    { name: "verify", run: () => this.#verify(), check: table("dynamodb:GetItem and UpdateItem") },
    { name: "list", run: () => this.#list(), check: `${NO_CACHE} ${table("dynamodb:Query and BatchGetItem")}` },
    { name: "rotate", run: () => this.#rotate(), check: `${NO_CACHE} ${table("dynamodb:PutItem and DeleteItem")}` },
    { name: "revoke", run: () => this.#revoke(), check: `${NO_CACHE} ${table("dynamodb:PutItem and DeleteItem")}` },
    { name: "delete", run: () => this.#delete(), check: `${NO_CACHE} ${table("dynamodb:DeleteItem")}` },
  ];

  async #expectVerdict(token: string, wanted: string, subject: string): Promise<void> {
    const { code } = await this.#client.keys.verify({ key: token, environment: this.#key.environment, cost: 0 });
    if (code !== wanted) throw new WrongAnswer(`${subject} verifies as ${code}, and should be ${wanted}.`);
  }

  async #reach(): Promise<string> {
    this.#trial.client = impatientClient();
    await this.#client.health();
    return `${this.#client.url} answers`;
  }

  async #signIn(): Promise<string> {
    this.#trial.principal = await this.#client.whoami();
    const { name, role, account_id } = this.#trial.principal;
    return `as ${name}, with ${role ? `the role ${role}` : "no role"} in the account ${account_id}`;
  }

  async #refuse(): Promise<string> {
    const token = generateToken(DEFAULT_KEY_FORMAT, "live");
    const stranger = new Keyward({ url: this.#client.url, token, timeoutMs: 10_000, retries: 1 });
    await expectRefusal(stranger.whoami(), "invalid_credentials", "A key that was never issued was let in.");
    return "a key that was never issued gets a 401";
  }

  async #create(): Promise<string> {
    this.#key = await this.#trial.make({ scopes: [] });
    return `key ${this.#key.id}, which grants nothing`;
  }

  async #verify(): Promise<string> {
    await this.#expectVerdict(this.#key.key, "valid", "The new token");
    this.passedKeyId = this.#key.id;
    return "its token is valid";
  }

  async #list(): Promise<string> {
    for await (const { id } of this.#client.keys.list({ group: this.#trial.group })) {
      if (id === this.#key.id) return "it is listed at once";
    }
    throw new WrongAnswer("The new key is not in the list of keys.");
  }

  async #rotate(): Promise<string> {
    const old = this.#key.key;
    this.#key = await this.#client.keys.rotate(this.#key.id, { overlap: "0s" });
    await this.#expectVerdict(this.#key.key, "valid", "The rotated token");
    await this.#expectVerdict(old, "invalid_credentials", "The replaced token");
    return "the new token works, and the old one doesn't";
  }

  async #revoke(): Promise<string> {
    await this.#client.keys.revoke(this.#key.id);
    await this.#expectVerdict(this.#key.key, "invalid_credentials", "The revoked token");
    return "the token is refused at once";
  }

  async #delete(): Promise<string> {
    await this.#client.keys.delete(this.#key.id);
    await expectRefusal(this.#client.keys.get(this.#key.id), "key_not_found", "The deleted key is still there.");
    this.#trial.forget(this.#key.id);
    return "the key is gone";
  }
}
