import { v7 as uuidV7 } from "uuid";
import { importedKey } from "../../contract/requests.ts";
import type { Reply } from "../../contract/route-table.ts";
import { invalidField, Refusal } from "../../keys/errors.ts";
import type { TokenHash } from "../../keys/key.ts";
import { assertInRootAccount } from "../../keys/privilege.ts";
import { displayPrefix, hashToken } from "../../keys/token.ts";
import { findImport, markUncheckedTokens, saveKey } from "../../store/keys.ts";
import { untilSettled } from "../../store/settling.ts";
import { findRoom } from "../../store/slots.ts";
import { findBcryptCandidates, findBySha256 } from "../../store/tokens.ts";
import { validate } from "../input.ts";
import { type Call, type Handler, loadNamedChain, receiptFor } from "../service.ts";
import { newKey } from "./key-fields.ts";

type Result = Reply<"importKeys">["results"][number];

/** A wrong token with a known prefix costs one bcrypt round for each key that shares it. */
const MOST_KEYS_PER_PREFIX = 16;

async function findExisting({ table, rootKeyHash }: Call, hash: TokenHash): Promise<Result | undefined> {
  if (hash.value === rootKeyHash) return { status: "exists" };
  const key_id =
    (await findImport(table, hash)) ??
    (hash.algorithm === "sha256" ? (await findBySha256(table, hash.value))?.key.id : undefined);
  return key_id === undefined ? undefined : { status: "exists", key_id };
}

/** `judged` is for a dry run: the hashes that it would have stored by now. */
function importOne(call: Call, given: unknown, judged: Set<string> | undefined): Promise<Result> {
  const row = validate(importedKey, given, "key");
  // A token can be so short that its prefix is all of it.
  const key_prefix = hashToken(row.key_prefix) === row.hash.value ? displayPrefix(row.key_prefix) : row.key_prefix;
  const hash: TokenHash = row.hash.algorithm === "bcrypt" ? { ...row.hash, prefix: key_prefix } : row.hash;
  const id = uuidV7();
  return untilSettled(async () => {
    const existing = judged?.has(hash.value) ? { status: "exists" as const } : await findExisting(call, hash);
    if (existing) return existing;
    if (
      hash.algorithm === "bcrypt" &&
      (await findBcryptCandidates(call.table, key_prefix)).length >= MOST_KEYS_PER_PREFIX
    ) {
      throw invalidField(
        "key_prefix",
        `is shared by ${MOST_KEYS_PER_PREFIX} bcrypt keys already, and more would make checks time out`,
      );
    }
    const chain = await loadNamedChain(call, row.account_id);
    const now = Date.now();
    const key = newKey(call, id, row, { hash, key_prefix }, chain, now);
    const room = await findRoom(call.table, chain, call.settings.plans, now);
    if (judged) {
      judged.add(hash.value);
      return { status: "imported" };
    }
    const change = { before: undefined, after: key, room, isImport: true };
    await saveKey(call.table, change, receiptFor(call, "key.imported", undefined, key));
    return { status: "imported", key_id: id };
  });
}

export const importKeys: Handler<"importKeys"> = async (call, { body }) => {
  assertInRootAccount(call.caller);
  const judged = body.dry_run ? new Set<string>() : undefined;
  if (!judged) await markUncheckedTokens(call.table);
  const results: Result[] = [];
  for (const row of body.keys) {
    try {
      results.push(await importOne(call, row, judged));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      results.push({ status: "failed", error: error.code, message: error.message, details: error.extras.details });
    }
  }
  return { results };
};
