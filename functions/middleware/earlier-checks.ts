/**
 * One request may pass several gates, such as one for the whole app and one for its route. This records their checks,
 * so that the request is counted only once. The record lasts as long as the request's object.
 */
import type { CheckedRequest } from "../check/authorizer-context.ts";

/** Identifies a key checker. Two with the same `place` and `verifier` would give the same answer. */
export interface Source {
  /** A table's name or ARN, or a service's URL. */
  place: string;
  /** The verifier's token, or the function that gives it. */
  verifier?: unknown;
}

/** A check that let the request in. */
export interface EarlierCheck {
  source: Source;
  token: string;
  peer: string | undefined;
  ip: string | undefined;
  checked: CheckedRequest;
}

export class EarlierChecks {
  #checks: EarlierCheck[] = [];
  /**
   * The checks that counted this request, by key id. Ids are random, so the same id means the same key of the same
   * service, even if one gate used the table and another the URL.
   */
  readonly #counted = new Map<string, CheckedRequest>();
  #queue: Promise<unknown> = Promise.resolve();

  /** Gates take turns, since two that ran at once would each find the request not yet counted. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }

  get isCounted(): boolean {
    return this.#counted.size > 0;
  }

  /** The check that counted the request for this key, at a cost above 0. */
  countedFor(keyId: string): CheckedRequest | undefined {
    return this.#counted.get(keyId);
  }

  /** Oldest first. */
  by({ place, verifier }: Source): EarlierCheck[] {
    return this.#checks.filter(({ source }) => source.place === place && source.verifier === verifier);
  }

  add(check: EarlierCheck): void {
    // A long-lived handler may check one key again and again, and only the latest result is of use.
    const outdated = this.by(check.source).find(({ token }) => token === check.token);
    this.#checks = [...this.#checks.filter((one) => one !== outdated), check];
    if (check.checked.paid?.cost !== 0) this.#counted.set(check.checked.key.id, check.checked);
  }
}

const byRequest = new WeakMap<object, EarlierChecks>();

export function earlierChecksOf(request: object): EarlierChecks {
  const checks = byRequest.get(request) ?? new EarlierChecks();
  byRequest.set(request, checks);
  return checks;
}
