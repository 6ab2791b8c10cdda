/** Fills an empty local service with the sample data, by making each call of its story at the time when it happened. */
import { startOf } from "../../../functions/rules/usage-history.ts";
import { type IssuedKey, Keyward } from "../../../provider/client/index.ts";
import type { Hour } from "../past.ts";
import type { LocalServer } from "../server.ts";
import { ACCOUNTS, KEYS, type SampleKey, TAILSPIN_CREDITS, TRUSTS } from "./sample-data.ts";
import { condensed, DAY, dayOf, hoursOf } from "./traffic.ts";

type Step = [hoursAgo: number, work: () => Promise<unknown>];

/** The key that is in the middle of a rotation. */
const ROTATED = "Checkout service";

/** Usage history spends no limit, so these checks spend what it shows, for a key whose traffic meets a limit. */
function spending({ traffic }: SampleKey, now: number): Hour[] {
  const passed = traffic ? hoursOf(traffic).filter(({ counts }) => counts.valid) : [];
  if (traffic?.mostEachHour) return passed.filter((hour) => dayOf(hour, now) === startOf("day", now));
  const last = passed.at(-1);
  return traffic?.mostInAll && last ? [{ ...last, counts: { valid: traffic.mostInAll } }] : [];
}

/** Answers the keys by name, each with its first token. The service must have the settings `DEMO_CONFIG`. */
export async function addDemoData(
  { url, past }: Pick<LocalServer, "url" | "past">,
  rootKey: string,
): Promise<Record<string, IssuedKey>> {
  const now = Date.now();
  const keys: Record<string, IssuedKey> = {};
  const key = (name: string): IssuedKey => keys[name] as IssuedKey;
  const clientFor = (token: string): Keyward => new Keyward({ url, token, env: {} });
  const root = clientFor(rootKey);
  const team = (): Keyward => clientFor(key("Platform team").key);

  function stepsOf(sample: SampleKey): Step[] {
    const { days, fields } = sample;
    async function create(): Promise<void> {
      keys[fields.name] = await root.keys.create({ ...(!fields.scope && { scopes: ["catalog:read"] }), ...fields });
    }
    const checks = spending(sample, now).map(
      ({ hoursAgo, counts }): Step => [
        hoursAgo,
        () => root.keys.verify({ key: key(fields.name).key, ip: "203.0.113.9", cost: counts.valid }),
      ],
    );
    return [[days * DAY, create], ...checks];
  }

  const story: Step[] = [
    ...ACCOUNTS.map(([days, fields]): Step => [days * DAY, () => root.accounts.create(fields)]),
    ...KEYS.flatMap(stepsOf),
    ...TRUSTS.map(([days, fields]): Step => [days * DAY, () => root.trusts.create(fields)]),
    [35 * DAY, () => team().accounts.addCredits("tailspin", TAILSPIN_CREDITS, { idempotencyKey: "invoice-2041" })],
    [31 * DAY, () => team().keys.revoke(key("Launch week demo").id)],
    [17 * DAY, () => team().accounts.update("contoso", { plan: "team", metadata: { crm: "A-1742" } })],
    [8 * DAY, () => team().keys.update(key(ROTATED).id, { scopes: ["catalog:read", "orders:create"] })],
    [3 * DAY, () => team().keys.update(key("Support refunds").id, { disabled: true })],
    [2 * DAY, () => team().accounts.update("fabrikam", { disabled: true })],
  ];
  for (const [hoursAgo, work] of story.sort(([a], [b]) => b - a)) await past.at(hoursAgo, work);

  const histories = KEYS.map(({ fields, traffic }) => [
    key(fields.name).id,
    traffic ? condensed(hoursOf(traffic), now) : [],
  ]);
  await past.addHistory(Object.fromEntries(histories), now);
  // History goes to a key's current token, so the rotation comes last. Callers then have both tokens in use.
  await past.at(0, () => team().keys.rotate(key(ROTATED).id, { overlap: "3d" }));
  await past.addHistory({ [key(ROTATED).id]: [{ hoursAgo: 0, counts: { valid: 1 } }] }, Date.now());
  return keys;
}
