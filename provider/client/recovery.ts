/** Paging, and finishing a call whose reply was lost. */
import { hasCode, type KeywardError, type KeywardErrorCode } from "./errors.ts";
import type { Idempotent, Page } from "./types.ts";

export async function* everyEntry<T, Query extends { limit?: unknown; cursor?: string | undefined }>(
  page: (query: Query) => Promise<Page<T>>,
  query: Query,
): AsyncGenerator<T> {
  let cursor = query.cursor;
  do {
    const { data, next_cursor } = await page({ ...query, limit: query.limit ?? 100, cursor });
    yield* data;
    cursor = next_cursor ?? undefined;
  } while (cursor !== undefined);
}

/** A repeat that meets `already_done` has met its own first attempt if a reply was lost, or nobody else has its key. */
export async function made<T>(
  call: Promise<T>,
  { idempotencyKeyIsPrivate }: Idempotent,
  recover: (error: KeywardError) => Promise<T>,
): Promise<T> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, "already_done") && (error.inDoubt || idempotencyKeyIsPrivate)) return recover(error);
    throw error;
  }
}

/** A delete that meets `code` after a lost reply has been carried out by its own first attempt. */
export async function deleted(call: Promise<unknown>, code: KeywardErrorCode): Promise<void> {
  try {
    await call;
  } catch (error) {
    if (!hasCode(error, code) || !error.inDoubt) throw error;
  }
}

/** After a lost reply the change is not made again, so `balance` reads what it came to. */
export function credited(
  call: Promise<{ credits: number }>,
  options: Idempotent,
  balance: () => Promise<{ remaining: { credits: number | null } }>,
): Promise<{ credits: number }> {
  return made(call, options, async () => ({ credits: (await balance()).remaining.credits ?? 0 }));
}

export async function doneOnce(call: Promise<unknown>, options: Idempotent): Promise<void> {
  await made(call, options, async () => undefined);
}
