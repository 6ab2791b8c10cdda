/** Each fault, at each table call of each route and each kind of check, on a table that commits items one by one. */
import bcrypt from "bcryptjs";
import { afterAll, beforeAll, expect, it } from "vitest";
import { ROUTES } from "../../functions/contract/route-table.ts";
import { LONG_AGO } from "../support/fill.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { startIssuer } from "../support/issuer.ts";
import { conflictFor, dynamoFailure, isInBackground, isWrite, passOn } from "../support/proxy.ts";
import { sampleRequest, trustOn } from "../support/sample-requests.ts";
import { atOnce, collect, sleep, startService, tally, uniqueId, useService } from "../support/service.ts";
import { startTwoPhaseTable } from "../support/two-phase-table.ts";

const [issuer, table] = await Promise.all([startIssuer(), startTwoPhaseTable({ mostPauseMs: 10 })]);
afterAll(() => table.close());
const config = { issuers: [issuer.url] };
/** Sets things up and looks at them, and meets no fault. */
const observer = useService({ config, dynamodb: table.url });

const broken = () => dynamoFailure(500, "InternalServerError");
const reset = () => Promise.reject(new Error("reset"));
const lost = (_call, forward) => forward().then(reset);
const cutOff = (_call, forward) => Promise.race([forward(), sleep(5)]).then(reset);
const throttled = () => dynamoFailure(400, "ThrottlingException");

/** The answers from the chosen call on. A passing fault must be got over; one that `lasts` may end in a 503. */
const FAULTS = {
  throttling: { answers: [throttled, throttled] },
  conflict: { answers: [conflictFor], writesOnly: true },
  500: { answers: [broken], leavesDoubt: true },
  reset: { answers: [reset], leavesDoubt: true },
  stall: { answers: [() => new Promise(() => {})], leavesDoubt: true },
  "lost reply": { answers: [lost], writesOnly: true, leavesDoubt: true },
  "reset while it commits": { answers: [cutOff], transactionsOnly: true, leavesDoubt: true },
  outage: { answers: [], lasts: true },
  "lost reply, then outage": { answers: [lost], writesOnly: true, lasts: true },
};

/** Instances on the one table, each behind a proxy of its own, so that stalls are waited out side by side. */
let lanes;
beforeAll(async () => {
  lanes = await atOnce(10, () => startService({ config, dynamodb: observer.tableUrl, rootKey: observer.rootKey }));
});
afterAll(() => Promise.all([issuer, ...lanes].map((part) => part.close())));

async function send(lane, { method, path, ...options }, fault, at) {
  let seen = 0;
  lane.table.intercept = (call, forward) => {
    if (isInBackground(call)) return forward();
    const since = seen++ - at;
    const answer = since < 0 || !fault ? passOn : (fault.answers[since] ?? (fault.lasts ? broken : passOn));
    return answer(call, forward);
  };
  const reply = await lane.call(method, path, options);
  lane.table.intercept = passOn;
  return reply;
}

/** Runs each scenario clean to learn its calls, then once for each call and fault. `prepare` gives a request and a judge. */
async function sweep(scenarios) {
  const trials = [];
  for (const [name, prepare] of Object.entries(scenarios)) {
    const { request, judge } = await prepare(lanes[0]);
    const calls = await lanes[0].table.during(async () =>
      judge(await send(lanes[0], request), {}, `${name}, with no fault`),
    );
    for (const [at, call] of calls.entries()) {
      for (const [kind, fault] of Object.entries(FAULTS)) {
        if (fault.transactionsOnly ? call.operation === "TransactWriteItems" : !fault.writesOnly || isWrite(call))
          trials.push({ prepare, fault, at, label: `${name}: ${kind} at call ${at}` });
      }
    }
  }
  const count = trials.length;
  await Promise.all(
    lanes.map(async (lane) => {
      for (let trial = trials.pop(); trial; trial = trials.pop()) {
        const { request, judge } = await trial.prepare(lane);
        await judge(await send(lane, request, trial.fault, trial.at), trial.fault, trial.label);
      }
    }),
  );
  return count;
}

async function contentsOf(account_id) {
  const { keys, trusts, accounts } = observer.root;
  const [ownKeys, ownTrusts, children] = await Promise.all(
    [keys.list({ account_id }), trusts.list({ account_id }), accounts.list({ parent_id: account_id })].map(collect),
  );
  const below = await Promise.all(children.map(({ id }) => collect(keys.list({ account_id: id }))));
  const tokens = await Promise.all(ownKeys.map(async ({ id }) => (await keys.tokens(id)).length));
  const limited = [...ownKeys.map((one) => [keys, one]), ...children.map((one) => [accounts, one])].filter(
    ([, { prepaid, quota, limits }]) => prepaid || quota || limits?.quota,
  );
  const left = await Promise.all(limited.map(async ([kind, { id }]) => (await kind.usage(id)).remaining));
  return JSON.stringify([ownKeys, tokens, ownTrusts, children, below, left], (name, value) =>
    name === "last_used_at" ? undefined : value,
  );
}

it("on the management API, a change is whole or absent, has one event, and is there if it was acknowledged", {
  timeout: 900_000,
}, async () => {
  const expectedEvents = new Map();
  const scenario = (name, signIn) => async () => {
    const tenant = await observer.makeTenant({ limits: { max_sub_accounts: 1 } });
    const request = await sampleRequest(name, observer, issuer, tenant.id);
    const token = ["importKeys", "getUpkeep"].includes(name)
      ? observer.rootKey
      : ((await signIn?.(tenant)) ?? tenant.token);
    const isChange = request.method !== "GET" && !["verifyKey", "search"].includes(name);
    const before = isChange && (await contentsOf(tenant.id));
    return {
      request: { ...request, token, headers: { "idempotency-key": uniqueId(), "keyward-account": tenant.id } },
      async judge({ status, body, headers }, { lasts }, label) {
        const ok = ROUTES[name].status ?? 200;
        expect(lasts ? [ok, 503] : [ok], label).toContain(status);
        if (status === ok) expect(body.valid ?? true, label).toBe(true);
        const changed = isChange && (await contentsOf(tenant.id)) !== before;
        if (status === ok) expect(changed, label).toBe(isChange);
        expectedEvents.set(headers.get("x-request-id"), [label, Number(changed)]);
      },
    };
  };
  const byJwt = async ({ id }) => {
    await observer.root.trusts.create({ ...trustOn(issuer), account_id: id });
    return issuer.sign({ sub: "nobody" });
  };
  const scenarios = Object.fromEntries(Object.keys(ROUTES).map((name) => [name, scenario(name)]));
  expect(await sweep({ ...scenarios, "listKeys by JWT": scenario("listKeys", byJwt) })).toBeGreaterThan(500);

  const events = tally((await expectWholeTable(observer.tableUrl)).map(({ request_id }) => request_id));
  expect([...expectedEvents].filter(([id, [, count]]) => (events[id] ?? 0) !== count)).toEqual([]);
});

it("a create that takes an expired key's place keeps the count true", { timeout: 900_000 }, async () => {
  const reclaiming = async () => {
    const { id: account_id } = await observer.root.accounts.create({ id: uniqueId(), limits: { max_active_keys: 1 } });
    await observer.fill(1, { account_id, expires_at: LONG_AGO });
    return {
      request: { method: "POST", path: "/v1/keys", body: { name: "k", scopes: [], account_id } },
      judge: ({ status }, { lasts }, label) => expect(lasts ? [201, 503] : [201], label).toContain(status),
    };
  };
  // Two reads and a commit. The upkeep frees the slot later, and its own tests cut that short at each call.
  expect(await sweep({ reclaiming })).toBe(19);
  await expectWholeTable(observer.tableUrl);
});

it("at the authorizer, nobody is let in wrongly, a fault is never a 401, and a request counts at most once", {
  timeout: 900_000,
}, async () => {
  const quota = { limit: 5, period: "total" };
  const scenario = (expected, fields, limits, then) => async () => {
    const { id: account_id } = await observer.root.accounts.create({ id: uniqueId(), limits });
    const key = await observer.makeKey({ account_id, ...fields });
    const token = (await then?.(key))?.token ?? key.key;
    return {
      request: { method: "GET", path: "/demo/catalog", token },
      async judge({ status }, { lasts, leavesDoubt }, label) {
        expect(lasts || (leavesDoubt && fields.quota) ? [expected, 503] : [expected], label).toContain(status);
        if (fields.quota !== quota) return;
        const { remaining } = await observer.root.keys.usage(key.id);
        const spent = 5 - remaining.quota.remaining;
        expect(status === 200 ? [1] : [0, 1], label).toContain(spent);
        if (limits) expect(status === 200 ? [1] : [0, 1], label).toContain(5 - remaining.account_rate_limit.remaining);
      },
    };
  };
  const importBcrypt = async () => {
    const token = `${uniqueId("old")}-and-the-rest`;
    await observer.root.keys.import([
      { hash: { algorithm: "bcrypt", value: bcrypt.hashSync(token, 4) }, key_prefix: token, scopes: ["catalog:read"] },
    ]);
    return { token };
  };
  const count = await sweep({
    plain: scenario(200, {}),
    limited: scenario(200, { quota }),
    "limited with its account": scenario(200, { quota }, { rate_limit: { limit: 5, window: "1h" } }),
    bcrypt: scenario(200, {}, undefined, importBcrypt),
    "used up": scenario(403, { quota: { limit: 1, period: "total" } }, undefined, ({ key }) => observer.use(key)),
    revoked: scenario(401, {}, undefined, ({ id }) => observer.root.keys.revoke(id)),
    "account disabled": scenario(401, {}, undefined, ({ account_id }) =>
      observer.root.accounts.update(account_id, { disabled: true }),
    ),
  });
  expect(count).toBeGreaterThan(100);
});

it("a request that the last of three limits refuses is given back what it held, or answers 503", {
  timeout: 900_000,
}, async () => {
  const { keys, accounts } = observer.root;
  const scenario = (isDrained) => async (lane) => {
    const rate_limit = { limit: 5, window: "1h" };
    const parent = await accounts.create({ id: uniqueId(), prepaid: true, limits: { max_sub_accounts: 1 } });
    const child = await accounts.create({ id: uniqueId(), parent_id: parent.id, limits: { rate_limit } });
    const { id, key } = await observer.makeKey({ account_id: child.id, prepaid: true });
    await Promise.all([keys.addCredits(id, 5), accounts.addCredits(parent.id, 2)]);
    // The instance then believes that the parent has a credit left, and finds out only when it comes to spend it.
    await lane.use(key);
    if (isDrained) await accounts.addCredits(parent.id, -1);
    return {
      request: { method: "GET", path: "/demo/catalog", token: key },
      async judge({ status }, fault, label) {
        const expected = isDrained ? 403 : 200;
        expect(fault.lasts || fault.leavesDoubt ? [expected, 503] : [expected], label).toContain(status);
        const { credits, account_credits, account_rate_limit } = (await keys.usage(id)).remaining;
        const maySpend = { 200: [1], 403: [0], 503: [0, 1] }[status];
        expect(maySpend, label).toContain(4 - credits);
        expect(isDrained ? [1] : maySpend, label).toContain(1 - account_credits);
        // A rate window whose refund was lost may stay spent.
        const mayHold = status === 403 && (fault.lasts || fault.leavesDoubt) ? [0, 1] : maySpend;
        expect(mayHold, label).toContain(4 - account_rate_limit.remaining);
      },
    };
  };
  expect(await sweep({ passing: scenario(false), refused: scenario(true) })).toBeGreaterThan(70);
});
