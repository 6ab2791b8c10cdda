/**
 * A table that commits transactions as DynamoDB does, and as no emulator does. It locks all of a transaction's items and
 * judges their conditions, and then commits and unlocks them one by one, in any order. A read of an item that is still
 * locked gives its old state, and a write to one is refused.
 */
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { openStore, perform, wireError } from "../../infra/local/dynalite.ts";
import { readAll, serve } from "../../infra/local/http.ts";
import { transactor } from "../../infra/local/transactions.ts";

const { createKey } = createRequire(import.meta.url)("dynalite/db/index.js");
const SHAPE = {
  KeySchema: ["pk", "sk"].map((AttributeName) => ({ AttributeName })),
  AttributeDefinitions: ["pk", "sk"].map((AttributeName) => ({ AttributeName, AttributeType: "S" })),
};

function targetOf({ Key, Item = Key }) {
  return { pk: Item.pk.S, stored: createKey({ pk: Item.pk, sk: Item.sk }, SHAPE) };
}

/** With `mostPauseMs`, each transaction stops for up to that long after a random number of its items. */
export async function startTwoPhaseTable({ seed = 1, mostPauseMs = 0 } = {}) {
  const store = await openStore(undefined);
  const dice = fc.sample(fc.nat(9999), { seed, numRuns: 4999, unbiased: true });
  let rolls = 0;
  const roll = (below) => dice[rolls++ % dice.length] % below;
  const [locked, underWay] = [new Set(), new Set()];
  let stop;

  let judged;
  const batch = (operations, done) => {
    judged = operations;
    done(null);
  };
  const judge = transactor({ ...store, getItemDb: (name) => ({ ...store.getItemDb(name), batch }) });
  let lastWrite = Promise.resolve();
  function inTurn(work) {
    const write = lastWrite.then(work);
    lastWrite = write.catch(() => undefined);
    return write;
  }

  async function prepare(input, targets) {
    if (underWay.has(input.ClientRequestToken)) throw wireError("TransactionInProgressException", "In progress");
    if (targets.some(({ stored }) => locked.has(stored))) {
      const CancellationReasons = targets.map(({ stored }) => ({
        Code: locked.has(stored) ? "TransactionConflict" : "None",
      }));
      throw wireError("TransactionCanceledException", "Transaction cancelled", { CancellationReasons });
    }
    judged = [];
    await judge(input);
    for (const { stored } of targets) locked.add(stored);
    underWay.add(input.ClientRequestToken);
    return judged;
  }

  async function transact(input) {
    const actions = input.TransactItems.flatMap(Object.values);
    const targets = actions.map(targetOf);
    const operations = await inTurn(() => prepare(input, targets));
    async function commit(some) {
      for (const { stored } of some) {
        const own = operations.filter(({ key }) => key === stored);
        if (own.length > 0) await new Promise((done) => store.getItemDb(actions[0].TableName).batch(own, done));
        locked.delete(stored);
      }
    }
    const held = stop?.matches(JSON.stringify(input)) ? stop : undefined;
    if (held) stop = undefined;
    const order = targets.map((target) => [roll(9973), target]).sort(([a], [b]) => a - b);
    const cut = roll(targets.length);
    const isLate = ({ pk }, index) => (held ? held.isLate(pk) : index > cut);
    const shuffled = order.map(([, target]) => target);
    await commit(shuffled.filter((target, index) => !isLate(target, index)));
    await (held ? held.wait() : mostPauseMs && sleep(roll(mostPauseMs + 1)));
    await commit(shuffled.filter(isLate));
    underWay.delete(input.ClientRequestToken);
    return {};
  }

  function run(operation, input) {
    if (operation === "TransactWriteItems") return transact(input);
    if (!/^(?:Put|Update|Delete)Item$/.test(operation)) return perform(store, operation, input);
    return inTurn(() => {
      if (locked.has(targetOf(input).stored)) throw wireError("TransactionConflictException", "The item is locked");
      return perform(store, operation, input);
    });
  }

  const server = await serve(0, async (request) => {
    const input = JSON.parse(String(await readAll(request, Number.POSITIVE_INFINITY)));
    const [status, body] = await run(request.headers["x-amz-target"].split(".")[1], input).then(
      (output) => [200, output],
      (error) => [error.statusCode ?? 500, error.body ?? { __type: "InternalServerError", message: String(error) }],
    );
    return { status, headers: { "content-type": "application/x-amz-json-1.0" }, body: JSON.stringify(body) };
  });

  return {
    url: server.url,
    /**
     * Stops the next transaction that has this text in it. All of its items are committed but those whose partition key
     * matches `late`. `reached` says when that is so, and `release` commits the rest.
     */
    halfCommit(text, late) {
      const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
      const wait = () => {
        reached.resolve();
        return released.promise;
      };
      stop = { matches: (json) => json.includes(text), isLate: (pk) => late.test(pk), wait };
      return { reached: reached.promise, release: released.resolve };
    },
    close: () => server.close().then(() => store.db.close()),
  };
}
