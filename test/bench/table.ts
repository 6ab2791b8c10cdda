/** A service on a table that is filled beforehand, straight into its files. */
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { Table } from "../../functions/store/table/table.ts";
import { fromWire, toWire } from "../../functions/store/table/transport/dynamodb-json.ts";
import { openStore, perform } from "../../infra/local/dynalite.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { startLocalServer } from "../../infra/local/server.ts";
import { transactor } from "../../infra/local/transactions.ts";
import { Keyward } from "../../provider/client/index.ts";
import { startProxy } from "../support/proxy.ts";
import { timed } from "./report.ts";

/** The table in an open store, with no server between. */
export async function tableOver(store) {
  const transact = transactor(store);
  const send = async (operation, given) => {
    const input = JSON.parse(JSON.stringify(toWire(given)));
    return fromWire(await (operation === "TransactWriteItems" ? transact(input) : perform(store, operation, input)));
  };
  await ensureTable(send, "keyward");
  return new Table("keyward", send);
}

/** `filled` is what `fill` answered, and `startMs` how long the server took to start, its migration included. */
export async function startFilled(folder, fill) {
  const store = await openStore(folder);
  const filled = await fill(await tableOver(store));
  await store.db.close();

  const table = await startEmbeddedTable(folder);
  const proxy = await startProxy(table.url);
  const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
  let server;
  const startMs = await timed(async () => (server = await startLocalServer({ rootKey, dynamodb: proxy.url })));
  // The tasks would share the two cores with what is being timed.
  server.functions.upkeep.invoke = async () => ({ result: { outcome: "done" } });
  const clientFor = (token) => new Keyward({ url: server.url, token });
  return {
    filled,
    startMs,
    proxy,
    clientFor,
    root: clientFor(rootKey),
    close: () => server.close().then(proxy.close).then(table.close),
  };
}
