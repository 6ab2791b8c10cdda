/** Random concurrent work on two instances. Each key's history must be one that a simple model allows in some order. */
import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { expectWholeTable } from "../support/invariants.ts";
import { conflictFor, dynamoFailure, isWrite, passOn } from "../support/proxy.ts";
import { atOnce, sleep, startService, tally } from "../support/service.ts";
import { startTwoPhaseTable } from "../support/two-phase-table.ts";

const KEY_LIMIT = 3;

/** The status that an operation gets, and the key's state after it. */
function model(state, { kind, value, token, made }) {
  if (kind === "check") {
    const works = !state.gone && !state.revoked && !state.disabled && [state.current, ...state.earlier].includes(token);
    return [works ? (state.mayRead ? 200 : 403) : 401, state];
  }
  if (state.gone) return [404, state];
  if (kind === "revoke") return [200, { ...state, revoked: true }];
  if (kind === "delete") return value || state.revoked ? [200, { ...state, gone: true }] : [409, state];
  if (state.revoked) return [409, state];
  if (kind === "disable") return [200, { ...state, disabled: value }];
  if (kind === "scope") return [200, { ...state, mayRead: value }];
  return [
    200,
    { ...state, current: made, earlier: value ? [...state.earlier, state.current].slice(-10) : state.earlier },
  ];
}

/** Whether some order that respects real time gives each operation the status that it got. */
function isExplained(state, pending, tried = new Set()) {
  const position = JSON.stringify([state, pending.map(({ began }) => began)]);
  if (pending.length === 0 || tried.has(position)) return pending.length === 0;
  tried.add(position);
  const firstEnd = Math.min(...pending.map(({ ended }) => ended));
  return pending.some((operation) => {
    const [status, next] = model(state, operation);
    const rest = pending.filter((other) => other !== operation);
    return operation.began < firstEnd && status === operation.status && isExplained(next, rest, tried);
  });
}

const firstState = (token) => ({
  current: token,
  earlier: [],
  mayRead: true,
  disabled: false,
  revoked: false,
  gone: false,
});

it("the model rejects a check that passes after a revoke, and allows one during it", () => {
  const revoke = { kind: "revoke", began: 1, ended: 3, status: 200 };
  const check = (began) => ({ kind: "check", token: "t", began, ended: 5, status: 200 });
  expect([2, 4].map((began) => isExplained(firstState("t"), [revoke, check(began)]))).toEqual([true, false]);
});

function requestFor({ kind, value, token }, id) {
  const path = `/v1/keys/${id}`;
  return {
    check: ["GET", "/demo/catalog", { token }],
    revoke: ["POST", `${path}/revoke`],
    delete: ["DELETE", `${path}?force=${value}`],
    disable: ["PATCH", path, { body: { disabled: value } }],
    scope: ["PATCH", path, { body: { scopes: value ? ["catalog:read"] : [] } }],
    rotate: ["POST", `${path}/rotate`, { body: { overlap: value ? "1h" : "0s" } }],
  }[kind];
}

const WEIGHTS = { check: 24, create: 4, rotate: 4, disable: 2, scope: 2, revoke: 2, delete: 1 };
const steps = fc.record({
  kind: fc.oneof(...Object.entries(WEIGHTS).map(([kind, weight]) => ({ arbitrary: fc.constant(kind), weight }))),
  value: fc.boolean(),
  instance: fc.nat(1),
  pick: fc.nat(11),
});

/** Two instances on one table. Their calls collide, are slow and lose their replies at random, and with `mayFail` also fail. */
async function startUnreliable(seed, commits, mayFail) {
  const shared = commits === "one by one" ? await startTwoPhaseTable({ seed, mostPauseMs: 25 }) : undefined;
  const first = await startService({ dynamodb: shared?.url });
  const instances = [first, await startService({ dynamodb: first.tableUrl, rootKey: first.rootKey })];
  onTestFinished(() => instances[1].close().then(first.close).then(shared?.close));
  const dice = fc.sample(fc.nat(19), { seed, numRuns: 997, unbiased: true });
  let rolls = 0;
  for (const { table } of instances) {
    table.intercept = async (call, forward) => {
      const roll = dice[rolls++ % dice.length];
      if (roll === 0 && isWrite(call)) return conflictFor(call);
      if (roll === 2 && mayFail) return dynamoFailure(500, "InternalServerError");
      const answer = await forward();
      if (roll === 1 && isWrite(call)) throw new Error("reply lost");
      // A slow reply leaves a read stale by the time that it is acted on.
      if (roll > 15) await sleep(roll);
      return answer;
    };
  }
  return instances;
}

/**
 * When items are committed one by one, a change reaches each token at its own moment before it answers. So each token's
 * checks must fit the changes by themselves. A delete that is refused may come from a key that is behind its tokens.
 */
function historiesOfEachToken(tokens, history) {
  const changes = history.filter(({ kind }) => kind !== "check");
  const made = changes.filter(({ kind, status }) => kind !== "delete" || status !== 409);
  const checksOf = (token) => history.filter((one) => one.kind === "check" && one.token === token);
  return [changes, ...tokens.map((token) => [...made, ...checksOf(token)])];
}

it.each([
  [1, "at once"],
  [2, "one by one"],
  [3, "one by one"],
])("two instances behave as one simple key store, with seed %i and items committed %s", async (seed, commits) => {
  const instances = await startUnreliable(seed, commits, false);
  const [first] = instances;
  const { id: account_id } = await first.root.accounts.create({ id: "model", limits: { max_active_keys: KEY_LIMIT } });

  const keys = [];
  const todo = fc.sample(steps, { seed, numRuns: 700, unbiased: true });
  let clock = 0;
  await atOnce(6, async () => {
    for (let step = todo.pop(); step; step = todo.pop()) {
      const { call } = instances[step.instance];
      const key = keys.at(-1 - (step.pick % Math.min(keys.length, KEY_LIMIT + 1)));
      if (step.kind === "create" || !key) {
        const { status, body } = await call("POST", "/v1/keys", {
          body: { name: "k", scopes: ["catalog:read"], account_id },
        });
        expect([201, 409]).toContain(status);
        if (status === 201) keys.push({ id: body.id, tokens: [body.key], history: [] });
        continue;
      }
      const operation = {
        ...step,
        token: key.tokens.at(-1 - (step.pick % Math.min(key.tokens.length, 3))),
        began: clock++,
      };
      const { status, body } = await call(...requestFor(operation, key.id));
      key.history.push({ ...operation, status, made: body.key, ended: clock++ });
      if (body.key) key.tokens.push(body.key);
    }
  });

  for (const { tokens, history } of keys) {
    const endedAt = Math.min(
      ...history
        .filter(({ kind, status }) => ["revoke", "delete"].includes(kind) && status === 200)
        .map(({ ended }) => ended),
    );
    expect(history.filter(({ kind, began, status }) => kind === "check" && began > endedAt && status !== 401)).toEqual(
      [],
    );
    for (const part of commits === "at once" ? [history] : historiesOfEachToken(tokens, history))
      expect(isExplained(firstState(tokens[0]), part), JSON.stringify(part)).toBe(true);
  }
  const checks = tally(
    keys.flatMap(({ history }) => history.filter(({ kind }) => kind === "check").map(({ status }) => status)),
  );
  expect(Object.keys(checks), "the run met every verdict").toEqual(["200", "401", "403"]);
  await expectWholeTable(first.tableUrl);
  expect((await first.root.accounts.get(account_id)).active_keys).toBeLessThanOrEqual(KEY_LIMIT);
});

const spendingSteps = fc.record({
  kind: fc.oneof(
    ...Object.entries({ verify: 12, use: 6, topUp: 2 }).map(([kind, weight]) => ({
      arbitrary: fc.constant(kind),
      weight,
    })),
  ),
  instance: fc.nat(1),
  pick: fc.nat(5),
  cost: fc.integer({ min: 1, max: 3 }),
  isExport: fc.boolean(),
});

it.each([
  [1, "at once"],
  [2, "one by one"],
])(
  "two instances overspend nothing, and lose only what a 503 held, with seed %i and items committed %s",
  async (seed, commits) => {
    const instances = await startUnreliable(seed, commits, true);
    const { keys, accounts } = instances[0].root;
    const SIZES = { quota: 45, exports: 15, rate_limit: 70, account_quota: 110, account_rate_limit: 900 };
    const [total, hourly] = [
      (name) => ({ limit: SIZES[name], period: "total" }),
      (name) => ({ limit: SIZES[name], window: "1h" }),
    ];
    await accounts.create({
      id: "partner",
      prepaid: true,
      limits: { quota: total("account_quota"), max_sub_accounts: 1 },
    });
    await accounts.create({
      id: "customer",
      parent_id: "partner",
      limits: { rate_limit: hourly("account_rate_limit") },
    });
    const own = [
      { prepaid: true },
      { quota: total("quota"), limits: { exports: { ...total("exports"), only_when_named: true } } },
      { rate_limit: hourly("rate_limit") },
    ];
    const made = await Promise.all(own.map((fields) => instances[0].makeKey({ account_id: "customer", ...fields })));

    const added = { credits: 0, account_credits: 0 };
    const checks = [];
    const todo = fc.sample(spendingSteps, { seed, numRuns: 400, unbiased: true });
    await atOnce(8, async () => {
      for (let step = todo.pop(); step; step = todo.pop()) {
        const { call } = instances[step.instance];
        if (step.kind === "topUp") {
          const [name, path] =
            step.pick < 2 ? ["credits", `keys/${made[0].id}`] : ["account_credits", "accounts/partner"];
          const request = { body: { add: step.cost * 2 }, headers: { "idempotency-key": crypto.randomUUID() } };
          const send = (instance) => instance.call("POST", `/v1/${path}/credits`, request);
          // It goes to both at once, and again for as long as neither has given a clear answer.
          while ((await Promise.all(instances.map(send))).every(({ status }) => status === 503));
          added[name] += request.body.add;
          continue;
        }
        const [key, isVerify] = [made[step.pick % 3], step.kind === "verify"];
        const asked = isVerify
          ? { cost: step.cost, limits: step.isExport ? ["exports"] : [] }
          : { cost: 1, limits: [] };
        const { status, body } = await (isVerify
          ? call("POST", "/v1/keys/verify", { body: { key: key.key, ...asked } })
          : call("GET", "/demo/catalog", { token: key.key }));
        checks.push({
          ...asked,
          key,
          limit: body.limit,
          outcome: status === 503 ? "fault" : status === 200 && body.valid !== false ? "passed" : "refused",
        });
      }
    });

    for (const { table } of instances) table.intercept = passOn;
    const [first, second, third] = await Promise.all(made.map(async ({ id }) => (await keys.usage(id)).remaining));
    const counted = {
      credits: [first.credits, ({ key }) => key === made[0]],
      quota: [second.quota.remaining, ({ key }) => key === made[1]],
      exports: [second.limits.exports.remaining, ({ key, limits }) => key === made[1] && limits.length > 0],
      rate_limit: [third.rate_limit.remaining, ({ key }) => key === made[2]],
      account_credits: [first.account_credits, () => true],
      account_quota: [first.account_quota.remaining, () => true],
      account_rate_limit: [first.account_rate_limit.remaining, () => true],
    };
    for (const [name, [left, counts]] of Object.entries(counted)) {
      const costOf = (outcome) =>
        checks.filter((one) => counts(one) && one.outcome === outcome).reduce((sum, { cost }) => sum + cost, 0);
      const unexplained = (SIZES[name] ?? added[name]) - left - costOf("passed");
      expect(costOf("passed"), name).toBeGreaterThan(0);
      expect(unexplained, `${name} is overspent`).toBeGreaterThanOrEqual(0);
      // A rate window may also keep what it held for a refused request, if the refund was lost.
      expect(unexplained, name).toBeLessThanOrEqual(costOf("fault") + (name.includes("rate") ? costOf("refused") : 0));
    }
    expect(Object.keys(tally(checks.map(({ outcome }) => outcome))).sort()).toEqual(["fault", "passed", "refused"]);
    expect(new Set(checks.flatMap(({ limit }) => limit ?? [])).size, "several limits were met").toBeGreaterThan(2);
    await expectWholeTable(instances[0].tableUrl);
  },
);
