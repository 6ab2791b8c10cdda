/** The life of one key, step by step, each with what to check if it fails. */
import { DEFAULT_KEY_FORMAT, generateToken } from "../functions/keys/token.ts";
import { hasCode } from "../provider/client/errors.ts";
import {
  type Identity,
  type IssuedKey,
  Keyward,
  KeywardError,
  type KeywardErrorCode,
} from "../provider/client/index.ts";
import { expiryWithin, impatientClient } from "./short-lived.ts";

const KEY_LIFETIME = "10m";

/** The service answered, but wrongly. */
class WrongAnswer extends Error {}

export interface Step {
  name: string;
  /** Resolves to what was shown. */
  run(): Promise<string>;
  /** What to check when the service fails or answers wrongly here. */
  check: string;
}

const LOGS = "Read the API function's log in CloudWatch.";
const table = (action: string): string =>
  `${LOGS} Its role needs ${action} on the table, and the use of the table's KMS key if it has one.`;
const NO_CACHE = "Nothing between you and the service may cache its answers.";

const CHECK_BY_CODE: Partial<Record<KeywardErrorCode, string>> = {
  not_configured: "Set KEYWARD_URL to the stack's url output, and KEYWARD_TOKEN to its rootKey or another admin key.",
  unreachable: "Compare KEYWARD_URL with the stack's url output. For a custom domain, check its DNS and certificate.",
  route_not_found: "KEYWARD_URL must end before /v1, and the service must be as new as this CLI.",
  invalid_credentials:
    "The credential must be this service's: `pulumi stack output rootKey --show-secrets`. The API function's log has the reason.",
  forbidden: "Use the root key, or another credential with the role admin. `keyward whoami` shows what this one holds.",
  ip_not_allowed: "The credential is bound to other addresses. Run this from one of them, or use another credential.",
  key_limit_reached: "The account needs room for one more key. Revoke one, or raise its max_active_keys.",
};

export function whatToCheck(step: Step, error: unknown): string {
  if (!(error instanceof KeywardError)) return step.check;
  if (error.code !== "unexpected_reply") return CHECK_BY_CODE[error.code] ?? step.check;
  if (error.status === 429) return "The gateway is throttling. Check its limits, and who else is calling it.";
  if ((error.status ?? 0) >= 500) return `The function crashed or timed out, or the gateway may not invoke it. ${LOGS}`;
  return "KEYWARD_URL must be the stack's url output, with no /v1. Look for a proxy, firewall or redirect on the way.";
}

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
export class Examination {
  /** Marks this run's key, so that it can be found even if no reply ever named it. */
  readonly group: string = `doctor-${crypto.randomUUID()}`;
  #client!: Keyward;
  #caller!: Identity;
  #key!: IssuedKey;
  #mayHaveKey = false;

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

  /** Deletes what a run that stopped early left behind, and says how many keys that was. */
  async cleanUp(): Promise<number> {
    if (!this.#mayHaveKey) return 0;
    const ids = this.#key ? [this.#key.id] : [];
    if (!this.#key) for await (const { id } of this.#client.keys.list({ group: this.group })) ids.push(id);
    for (const id of ids) {
      await this.#client.keys.delete(id, { force: true }).catch((error: unknown) => {
        if (!hasCode(error, "key_not_found")) throw error;
      });
    }
    return ids.length;
  }

  async #expectVerdict(token: string, wanted: string, subject: string): Promise<void> {
    const { code } = await this.#client.keys.verify({ key: token, environment: this.#key.environment, cost: 0 });
    if (code !== wanted) throw new WrongAnswer(`${subject} verifies as ${code}, and should be ${wanted}.`);
  }

  async #reach(): Promise<string> {
    this.#client = impatientClient();
    await this.#client.health();
    return `${this.#client.url} answers`;
  }

  async #signIn(): Promise<string> {
    this.#caller = await this.#client.whoami();
    const { name, role, account_id } = this.#caller;
    return `as ${name}, with ${role ? `the role ${role}` : "no role"} in the account ${account_id}`;
  }

  async #refuse(): Promise<string> {
    const token = generateToken(DEFAULT_KEY_FORMAT, "live");
    const stranger = new Keyward({ url: this.#client.url, token, timeoutMs: 10_000, retries: 1 });
    await expectRefusal(stranger.whoami(), "invalid_credentials", "A key that was never issued was let in.");
    return "a key that was never issued gets a 401";
  }

  async #create(): Promise<string> {
    try {
      this.#key = await this.#client.keys.create({
        name: "keyward doctor",
        group: this.group,
        scopes: [],
        environment: this.#caller.environment,
        ...expiryWithin(KEY_LIFETIME, this.#caller, false),
      });
    } catch (error) {
      this.#mayHaveKey = error instanceof KeywardError && (error.inDoubt || error.code === "unexpected_reply");
      throw error;
    }
    this.#mayHaveKey = true;
    return `key ${this.#key.id}, which grants nothing`;
  }

  async #verify(): Promise<string> {
    await this.#expectVerdict(this.#key.key, "valid", "The new token");
    return "its token is valid";
  }

  async #list(): Promise<string> {
    for await (const { id } of this.#client.keys.list({ group: this.group })) {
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
    this.#mayHaveKey = false;
    return "the key is gone";
  }
}
