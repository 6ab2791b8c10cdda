/** `keyward keys import` as a user runs it, against the local server and its table on disk. */
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/keys/token.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { startLocalServer } from "../../infra/local/server.ts";
import { Keyward } from "../../provider/client/index.ts";
import { CLI } from "../support/checkout.ts";
import { median, printTable, printTargets, spread, timed } from "./report.ts";

const ROWS = 10_000;
const ACCOUNTS = 500;
const ROUNDS = 3;
/** A third of the first release's 76 seconds. */
const MOST_SECONDS = 76 / 3;

const CASES = {
  "In root": { header: "name,key_hash", more: () => "" },
  [`In ${ACCOUNTS} accounts, each row with an owner and an expiry`]: {
    header: "name,key_hash,account_id,user_id,expires_at",
    more: (row) => `,customer-${row % ACCOUNTS},user-${row},2099-01-31`,
  },
};

async function round(folder, file) {
  const table = await startEmbeddedTable(folder);
  const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
  const server = await startLocalServer({ rootKey, dynamodb: table.url });
  const { accounts } = new Keyward({ url: server.url, token: rootKey });
  for (let n = 0; n < ACCOUNTS; n++) await accounts.create({ id: `customer-${n}` });
  const env = { KEYWARD_URL: server.url, KEYWARD_TOKEN: rootKey };
  const seconds = async (expected, ...flags) => {
    const args = [CLI, "keys", "import", file, "--scope", "catalog:read", ...flags];
    const run = async () => {
      const { stdout } = await promisify(execFile)(process.execPath, args, { env, maxBuffer: 2 ** 26 });
      if (!stdout.includes(`${ROWS} ${expected}`))
        throw new Error(`Not all rows are ${expected}: ${stdout.slice(-200)}`);
    };
    return (await timed(run)) / 1000;
  };
  const times = [await seconds("to import", "--dry-run"), await seconds("imported"), await seconds("already there")];
  await server.close();
  await table.close();
  return times;
}

export async function benchImport(scratch) {
  const [rows, targets] = [[], []];
  for (const [name, { header, more }] of Object.entries(CASES)) {
    const file = join(scratch, "import.csv");
    const lines = Array.from({ length: ROWS }, (_, row) => `key ${row},${hashToken(`token-${row}`)}${more(row)}`);
    writeFileSync(file, [header, ...lines].join("\n"));
    const rounds = [];
    for (let n = 0; n < ROUNDS; n++) rounds.push(await round(join(scratch, `import-${rows.length}-${n}`), file));
    const each = (step) => rounds.map((times) => times[step]);
    rows.push([name, ...[0, 1, 2].map((step) => spread(each(step)))]);
    targets.push([`${name}: seconds`, median(each(1)), Number(MOST_SECONDS.toFixed(1))]);
  }
  printTable(`Importing ${ROWS} rows, in seconds`, ["", "Dry run", "Import", "Again"], rows);
  printTargets(targets);
}
