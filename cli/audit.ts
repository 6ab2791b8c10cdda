import { type Key, Keyward } from "../provider/client/index.ts";
import { accountTree, keysOf } from "./account-tree.ts";
import { EXIT, UsageError } from "./exit.ts";
import { type Columns, counted, note, type OutputFlags, printList } from "./output.ts";
import { dayText } from "./views.ts";

export interface AgeFlags extends OutputFlags {
  olderThan?: string;
  unusedFor?: string;
  expiresWithin?: string;
  group?: string;
  account?: string;
}

type Offender = Key & { breaks: string[] };

const COLUMNS: Columns<Offender> = {
  ID: (key) => key.id,
  ACCOUNT: (key) => key.account_id,
  NAME: (key) => key.name,
  STATUS: (key) => key.status,
  ISSUED: (key) => dayText(key.rotated_at ?? key.created_at),
  "LAST USED": (key) => dayText(key.last_used_at),
  EXPIRES: (key) => dayText(key.expires_at),
  BREAKS: (key) => key.breaks.join(","),
};

/** The service lists keys that meet all of its filters, and an offender needs to meet only one, so each is asked alone. */
export async function audit(flags: AgeFlags): Promise<void> {
  const given = { older_than: flags.olderThan, unused_for: flags.unusedFor, expires_within: flags.expiresWithin };
  const rules = Object.entries(given).filter(([, duration]) => duration !== undefined);
  if (rules.length === 0) throw new UsageError("Give at least one of --older-than, --unused-for and --expires-within.");

  const client = new Keyward();
  const offenders = new Map<string, Offender>();
  let accounts = 0;
  for await (const account of accountTree(client, flags.account)) {
    accounts++;
    for (const [rule, duration] of rules) {
      for await (const key of keysOf(client, account, { group: flags.group, [rule]: duration })) {
        // A disabled key counts, since it can be enabled again.
        if (key.status === "revoked" || key.status === "expired") continue;
        offenders.set(key.id, { ...key, breaks: [...(offenders.get(key.id)?.breaks ?? []), rule] });
      }
    }
  }
  const where = counted(accounts, "account");
  printList([...offenders.values()], COLUMNS, flags, `No key breaks the rules, in ${where}.`);
  if (offenders.size === 0) return;
  note(`Found ${counted(offenders.size, "offending key")} in ${where}.`);
  process.exitCode = EXIT.no;
}
