/** The rows of an import whose hashes are new. */
import { v7 as uuidV7 } from "uuid";
import { KeyCapacity } from "../../../rules/accounts/key-capacity.ts";
import { invalidField } from "../../../rules/errors.ts";
import { MOST_KEYS_PER_PREFIX } from "../../../rules/keys/token.ts";
import { roomIn } from "../../../store/accounts/count-active-keys.ts";
import type { Room } from "../../../store/accounts/key-slots.ts";
import type { StoredAccount } from "../../../store/accounts/reads.ts";
import type { Locked } from "../../../store/changes/partition-locks.ts";
import type { Import } from "../../../store/keys/imports.ts";
import { bcryptCandidatesWithLock, type FoundToken } from "../../../store/keys/tokens.ts";
import { type Call, loadNamedChain } from "../../call.ts";
import { changeRecordFor } from "../../changes.ts";
import { newKey } from "../keys/from-request.ts";
import type { ImportRow } from "./read-rows.ts";

function once<K, V>(answers: Map<K, V>, question: K, ask: () => V): V {
  if (!answers.has(question)) answers.set(question, ask());
  return answers.get(question) as V;
}

/**
 * Validates an import's new keys one after another, counting the earlier ones against limits as if they were saved
 * already. It reads each account and each bcrypt prefix only once.
 */
export class NewKeys {
  readonly #call: Call;
  readonly #wanted: (account: StoredAccount) => number;
  readonly #chains = new Map<string | undefined, Promise<StoredAccount[]>>();
  readonly #rooms = new Map<string, Promise<Room>>();
  readonly #sharing = new Map<string, Promise<Locked<FoundToken>>>();
  readonly #capacity = new KeyCapacity();
  readonly imports: (Import & { row: ImportRow })[] = [];

  constructor(call: Call, rows: ImportRow[], isDryRun: boolean) {
    this.#call = call;
    this.#wanted = ({ id, subAccounts }) => {
      // A dry run reports each account's free slots, which the client adds up over several calls. So the number must be
      // exact, and asking for this many forces a full count.
      if (isDryRun) return Number.MAX_SAFE_INTEGER;
      return subAccounts > 0 ? rows.length : Math.max(1, rows.filter(({ fields }) => fields.account_id === id).length);
    };
  }

  async #lockFor({ hash, key_prefix }: ImportRow): Promise<Import["lock"]> {
    if (hash.algorithm !== "bcrypt") return undefined;
    const stored = await once(this.#sharing, key_prefix, () => bcryptCandidatesWithLock(this.#call.table, key_prefix));
    const added = this.imports.filter(({ lock }) => lock === stored.lock);
    if (stored.all.length + added.length < MOST_KEYS_PER_PREFIX) return stored.lock;
    throw invalidField(
      "key_prefix",
      `is shared by ${MOST_KEYS_PER_PREFIX} bcrypt keys already, and more would make checks time out`,
    );
  }

  /** Builds the row's key and checks everything except whether its accounts have a free slot, which `add` does. */
  async judge(row: ImportRow, replaces: string | undefined): Promise<Import> {
    const [call, { fields }, now] = [this.#call, row, Date.now()];
    const lock = await this.#lockFor(row);
    const rooms: Room[] = [];
    for (const account of await once(this.#chains, fields.account_id, () => loadNamedChain(call, fields.account_id))) {
      const read = async (): Promise<Room> =>
        roomIn(call.table, account, await call.plans.for(call.table, [account]), this.#wanted(account), now);
      rooms.push(await once(this.#rooms, account.uid, read));
    }
    // Two rows may have read the same parent account at different times. The commit's condition uses the copy whose
    // slots were counted, so the key is judged on that copy too.
    const judgedOn = rooms.map(({ account }) => account);
    const key = newKey(call, uuidV7(), fields, row, judgedOn, now);
    const also = replaces ? { replaces_deleted_key: { from: replaces, to: key.id } } : undefined;
    return {
      key,
      rooms,
      lock,
      replaces,
      changeRecord: changeRecordFor(call, "key.imported", { after: key, judgedOn, also }),
    };
  }

  add(row: ImportRow, judged: Import): void {
    this.#capacity.take(judged.rooms);
    this.imports.push({ ...judged, row });
  }
}
