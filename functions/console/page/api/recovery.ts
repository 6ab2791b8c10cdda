/** Finishing a change whose reply was lost. */
import { useState } from "preact/hooks";
import { replaceUnseenToken } from "../../../contract/lost-token.ts";
import { api } from "../session/session.ts";
import { type ApiError, hasCode } from "./send.ts";
import type { IssuedKey } from "./types.ts";

/** One idempotency key for each body that a form sends, so that pressing its button again is a repeat too. */
export function useIdempotencyKeys(): (body: object) => string {
  const [keys] = useState(() => new Map<string, string>());
  return (body) => {
    const text = JSON.stringify(body);
    const key = keys.get(text) ?? crypto.randomUUID();
    keys.set(text, key);
    return key;
  };
}

function isAlreadyDone(error: unknown): error is ApiError {
  return hasCode(error, "already_done");
}

/** `already_done` means that our own first try made a token that nobody saw, so that one is replaced at once. */
export async function issued(call: Promise<IssuedKey>): Promise<IssuedKey> {
  try {
    return await call;
  } catch (error) {
    if (!isAlreadyDone(error)) throw error;
    const id = error.body.key_id;
    return replaceUnseenToken(
      (body) => api("rotateKey", { id, body, idempotencyKey: crypto.randomUUID() }),
      isAlreadyDone,
    );
  }
}

/** For a call whose repeat is refused with `code` because the work is already done. */
export async function done(
  call: Promise<unknown>,
  code: "already_done" | "key_not_found" | "account_not_found" | "trust_not_found",
): Promise<void> {
  try {
    await call;
  } catch (error) {
    if (!hasCode(error, code)) throw error;
  }
}
