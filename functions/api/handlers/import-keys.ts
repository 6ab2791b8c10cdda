import { v7 as uuidV7 } from "uuid";
import { importedKey } from "../../contract/requests.ts";
import type { Reply } from "../../contract/route-table.ts";
import { invalidField, Refusal } from "../../keys/errors.ts";
import type { TokenHash } from "../../keys/key.ts";
import { assertInRootAccount } from "../../keys/privilege.ts";
import { displayPrefix, hashToken } from "../../keys/token.ts";
import { findImport, saveKey } from "../../store/keys.ts";
import { findRoom } from "../../store/room.ts";
import { findBySha256, guardedBcryptCandidates } from "../../store/tokens.ts";
import { receiptFor, settled } from "../changes.ts";
import { validate } from "../input.ts";
import { type Call, type Handler, loadNamedChain } from "../service.ts";
import { allowUncheckedTokens, newKey } from "./key-fields.ts";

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
function importOne(first: Call, given: unknown, judged: Set<string> | undefined): Promise<Result> {
  const row = validate(importedKey, given, "key");
  // A token can be so short that its prefix is all of it.
  const key_prefix = hashToken(row.key_prefix) === row.hash.value ? displayPrefix(row.key_prefix) : row.key_prefix;
  const hash: TokenHash = row.hash.algorithm === "bcrypt" ? { ...row.hash, prefix: key_prefix } : row.hash;
  return settled(first, async (call) => {
    const existing = judged?.has(hash.value) ? { status: "exists" as const } : await findExisting(call, hash);
    if (existing) return existing;
    const sharing = hash.algorithm === "bcrypt" ? await guardedBcryptCandidates(call.table, key_prefix) : undefined;
    if (sharing && sharing.all.length >= MOST_KEYS_PER_PREFIX) {
      throw invalidField(
        "key_prefix",
        `is shared by ${MOST_KEYS_PER_PREFIX} bcrypt keys already, and more would make checks time out`,
      );
    }
    const chain = await loadNamedChain(call, row.account_id);
    const now = Date.now();
    const key = newKey(call, uuidV7(), row, { hash, key_prefix }, chain, now);
    const rooms = await findRoom(call.table, chain, call.settings.plans, now);
    if (judged) {
      judged.add(hash.value);
      return { status: "imported" };
    }
    const change = { before: undefined, after: key, rooms, isImport: true, guard: sharing?.guard };
    await saveKey(call.table, change, receiptFor(call, "key.imported", { after: key, judgedOn: chain }));
    return { status: "imported", key_id: key.id };
  });
}

export const importKeys: Handler<"importKeys"> = async (call, { body }) => {
  assertInRootAccount(call.caller);
  const judged = body.dry_run ? new Set<string>() : undefined;
  if (!judged) await allowUncheckedTokens(call);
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
