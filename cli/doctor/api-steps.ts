/** Tries one route of the user's own API, with one key at a time, so that an account needs room for only one. */
import type { KeyPlace } from "../../functions/rules/settings/request-options.ts";
import { MOST_HOPS } from "../../functions/rules/settings/validate-request-options.ts";
import type { CreateKeyInput, IssuedKey } from "../../provider/client/index.ts";
import { CAUSE, causeOfStatus } from "./causes.ts";
import { describePlace, probe, type Seen, type Sent } from "./probe.ts";
import { LOGS, type Step, WrongAnswer } from "./step.ts";
import type { Target } from "./target.ts";
import type { TrialKeys } from "./trial-keys.ts";

/** Reserved for documentation, so no request really comes from it. */
const NOBODYS_ADDRESS = "192.0.2.1";
/** As many entries as `hops` can count back over. Cloudflare refuses a request with its own header, so that goes alone. */
const FORGERIES: Record<string, string>[] = [
  {
    "x-forwarded-for": Array(MOST_HOPS).fill(NOBODYS_ADDRESS).join(", "),
    "x-real-ip": NOBODYS_ADDRESS,
    "cloudfront-viewer-address": `${NOBODYS_ADDRESS}:443`,
  },
  { "cf-connecting-ip": NOBODYS_ADDRESS },
];

/** The backend may well answer 400 or 404 to a request with no body. Only these say that the key didn't get through. */
function isLetIn({ status }: Seen): boolean {
  return status < 500 && ![401, 403, 429].includes(status);
}

function answerIn({ status, code }: Seen): string {
  return code ? `${status} ${code}` : String(status);
}

export class ApiExamination {
  readonly #trial: TrialKeys;
  readonly #target: Target;
  #key!: IssuedKey;
  /** What a good key got in each place. All are tried before any is judged, since the pattern tells the cause. */
  readonly #answers = new Map<KeyPlace, Seen>();
  /** Set once the API has let a key in. Nothing but the API ever checks that key. */
  passedKeyId: string | undefined;

  constructor(trial: TrialKeys, target: Target) {
    this.#trial = trial;
    this.#target = target;
  }

  get steps(): Step[] {
    const step = (name: string, run: Step["run"], standsAlone = true): Step => ({
      name,
      run,
      check: LOGS,
      standsAlone,
    });
    return [
      step("no key", () => this.#noKey(), false),
      step("good key", () => this.#goodKey(), false),
      ...this.#target.places.map((place) => step("place", async () => this.#place(place))),
      step("revoked", () => this.#revoked()),
      step("scope", () => this.#scope()),
      step("address", () => this.#address()),
    ];
  }

  get #working(): KeyPlace[] {
    return [...this.#answers].flatMap(([place, seen]) => (isLetIn(seen) ? place : []));
  }

  #make(fields: Partial<CreateKeyInput>): Promise<IssuedKey> {
    return this.#trial.make({ environment: this.#target.environment, ...fields });
  }

  /** Makes a key, sends it in a place that is known to work, and deletes it. */
  async #tryKey(fields: Partial<CreateKeyInput>, ...headers: Sent["headers"][]): Promise<Seen[]> {
    const { id, key: token } = await this.#make(fields);
    const key = { token, place: this.#working[0] as KeyPlace };
    const answers: Seen[] = [];
    try {
      for (const one of headers) answers.push(await probe(this.#target, { key, headers: one }));
    } finally {
      await this.#trial.delete(id);
    }
    return answers;
  }

  #expect(seen: Seen, status: number, subject: string, whenLetIn: string): void {
    if (seen.status === status) return;
    const cause = seen.isFromCdnCache ? CAUSE.cdnCache : isLetIn(seen) ? whenLetIn : causeOfStatus(seen);
    throw new WrongAnswer(`${subject} gets ${answerIn(seen)}, and should get ${status}.`, cause);
  }

  async #noKey(): Promise<string> {
    const seen = await probe(this.#target);
    this.#expect(seen, 401, "A request with no key", seen.status < 300 ? CAUSE.open : causeOfStatus(seen));
    return "a request with no key gets 401";
  }

  async #goodKey(): Promise<string> {
    const { scope, places } = this.#target;
    this.#key = await this.#make({ scopes: [scope] });
    for (const place of places) {
      this.#answers.set(place, await probe(this.#target, { key: { token: this.#key.key, place } }));
    }
    const passed = [...this.#answers.values()].find(isLetIn);
    if (passed) this.passedKeyId = this.#key.id;
    const doubt =
      passed && passed.status >= 300 ? `. The backend answers ${passed.status}: is this the route that you meant?` : "";
    if (passed) return `key ${this.#key.id}, with ${scope}, is let in${doubt}`;
    const other = [...this.#answers.values()].find(({ status }) => status !== 401);
    const message = `A key with ${scope} gets ${other ? answerIn(other) : 401}, and should be let in.`;
    throw new WrongAnswer(message, other ? causeOfStatus(other) : CAUSE.noPlace);
  }

  #place(place: KeyPlace): string {
    const seen = this.#answers.get(place) as Seen;
    const result = `${describePlace(place)} gets ${answerIn(seen)}`;
    if (!isLetIn(seen)) {
      throw new WrongAnswer(
        `${result}, and should be let in.`,
        seen.status === 401 ? CAUSE.onePlace : causeOfStatus(seen),
      );
    }
    if (seen.status === 101 && "subprotocol" in place && seen.subprotocol !== place.subprotocol) {
      throw new WrongAnswer(`${result}, but the reply's subprotocol is not ${place.subprotocol}.`, CAUSE.subprotocol);
    }
    return result;
  }

  /** With the very requests that were let in a moment ago, which is what a cache would answer. */
  async #revoked(): Promise<string> {
    const { id, key: token } = this.#key;
    await this.#trial.client.keys.revoke(id);
    try {
      for (const place of this.#working) {
        const seen = await probe(this.#target, { key: { token, place } });
        const isShared = isLetIn(seen) && isLetIn(await probe(this.#target));
        this.#expect(seen, 401, "A revoked key", isShared ? CAUSE.sharedCache : CAUSE.cache);
      }
    } finally {
      await this.#trial.delete(id);
    }
    return "once revoked, it gets 401 at once";
  }

  /** An override may be obeyed, so it names a method that changes nothing. */
  async #scope(): Promise<string> {
    const override = this.#target.method === "HEAD" ? "GET" : "HEAD";
    const answers = await this.#tryKey({ scopes: [] }, {}, { "x-http-method-override": override });
    const [plain, overridden] = answers as [Seen, Seen];
    this.#expect(plain, 403, "A key with no scope", CAUSE.scopeIgnored);
    this.#expect(overridden, 403, "With X-HTTP-Method-Override, a key with no scope", CAUSE.open);
    const isNamed = overridden.body.includes("X-HTTP-Method-Override");
    return `a key with no scope gets 403, also with a method override${isNamed ? ", which the authorizer refuses as such" : ""}`;
  }

  async #address(): Promise<string> {
    const answers = await this.#tryKey({ scopes: [this.#target.scope], allowed_ips: [NOBODYS_ADDRESS] }, ...FORGERIES);
    for (const seen of answers) {
      this.#expect(seen, 403, "A key that is bound to another address, which its headers claim,", CAUSE.addressIgnored);
    }
    return answers[0]?.body.includes("is not known")
      ? "a key that is bound to addresses gets 403. Every such key will, since the API can't tell its callers' addresses"
      : "a key that is bound to another address gets 403, though its headers claim that address";
  }
}
