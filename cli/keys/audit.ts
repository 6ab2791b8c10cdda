import { type KeyFilter, matchesFilter } from "../../functions/rules/keys/key.ts";
import { DURATION_RULE, parseDuration } from "../../functions/rules/time.ts";
import { type Account, type Key, Keyward } from "../../provider/client/index.ts";
import { AccountTree, LARGEST_PAGE } from "../accounts/tree.ts";
import { EXIT, UsageError } from "../terminal/exit-codes.ts";
import { dayText } from "../terminal/format-values.ts";
import { type Columns, counted, note, type OutputFlags, printList } from "../terminal/output.ts";
import { withProgress } from "../terminal/progress.ts";
import { statusesOf } from "./status.ts";

export interface AgeFlags extends OutputFlags {
  olderThan?: string;
  unusedFor?: string;
  expiresWithin?: string;
  group?: string;
  account?: string;
}

interface Rule {
  /** As the list of keys takes it. */
  name: string;
  duration: string;
  filter: KeyFilter;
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

const RULES = [
  { name: "older_than", flag: "olderThan", field: "olderThanMs" },
  { name: "unused_for", flag: "unusedFor", field: "unusedForMs" },
  { name: "expires_within", flag: "expiresWithin", field: "expiresWithinMs" },
] as const;

function rulesOf(flags: AgeFlags): Rule[] {
  const rules = RULES.flatMap(({ name, flag, field }) => {
    const duration = flags[flag];
    if (duration === undefined) return [];
    const ms = parseDuration(duration);
    if (ms === undefined) throw new UsageError(`--${name.replace("_", "-")} ${DURATION_RULE}.`);
    return [{ name, duration, filter: { [field]: ms } }];
  });
  if (rules.length === 0) throw new UsageError("Give at least one of --older-than, --unused-for and --expires-within.");
  return rules;
}

/** By the same function as the service's own filters. */
function breaks(key: Key, { filter }: Rule): boolean {
  const lastUsedAt = key.last_used_at === null ? null : Date.parse(key.last_used_at);
  return matchesFilter(
    { ...key, lineage: [], info: null, disabled: key.status === "disabled" },
    lastUsedAt,
    filter,
    Date.now(),
  );
}

/**
 * Most accounts' keys fit on one page, which is judged here against every rule. For a larger account the service does
 * the sifting. It lists keys that meet all of its filters, and an offender needs to meet only one, so each is asked alone.
 */
async function offendersIn(tree: AccountTree, account: Account, rules: Rule[], group?: string): Promise<Offender[]> {
  const query = { account_id: account.id, group };
  const page = await tree.keyPage({ ...query, limit: LARGEST_PAGE });
  const offenders = new Map<string, Offender>();
  for (const rule of rules) {
    const keys =
      page.next_cursor === null
        ? page.data.filter((key) => breaks(key, rule))
        : await tree.keys({ ...query, [rule.name]: rule.duration });
    for (const key of keys) {
      // A disabled key counts, since it can be enabled again.
      if (key.status === "revoked" || key.status === "expired") continue;
      offenders.set(key.id, { ...key, breaks: [...(offenders.get(key.id)?.breaks ?? []), rule.name] });
    }
  }
  return [...offenders.values()];
}

/** In the order of the accounts, whichever answers first. */
function findOffenders(tree: AccountTree, rules: Rule[], flags: AgeFlags): Promise<Offender[]> {
  let checked: number | undefined;
  const status = (): string =>
    checked === undefined ? `Listing accounts: ${tree.found} so far.` : `Checked ${checked} of ${tree.found} accounts.`;
  return withProgress(status, async () => {
    // The count is null for root, which is always looked at.
    const withKeys = (await tree.accounts(flags.account)).filter((account) => account.active_keys !== 0);
    checked = tree.found - withKeys.length;
    const check = async (account: Account): Promise<Offender[]> => {
      const offenders = await offendersIn(tree, account, rules, flags.group);
      checked = (checked ?? 0) + 1;
      return offenders;
    };
    return (await Promise.all(withKeys.map(check))).flat();
  });
}

export async function audit(flags: AgeFlags): Promise<void> {
  const rules = rulesOf(flags);
  const tree = new AccountTree(new Keyward());
  const offenders = await findOffenders(tree, rules, flags);
  const where = counted(tree.found, "account");
  const columns = flags.json ? COLUMNS : { ...COLUMNS, STATUS: await statusesOf(tree, offenders) };
  printList(offenders, columns, flags, `No key breaks the rules, in ${where}.`);
  if (offenders.length === 0) return;
  note(`Found ${counted(offenders.length, "offending key")} in ${where}.`);
  process.exitCode = EXIT.no;
}
