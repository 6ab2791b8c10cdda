/** `keyward keys import` as a user runs it, against `keyward dev`, beside release 0.1's command and server. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { Keyward } from "../../provider/client/index.ts";
import { CLI } from "../support/checkout.ts";
import { buildRelease } from "../support/releases.ts";
import { median, printTable, printTargets, spread, timed } from "./report.ts";

const ROWS = 10_000;
const ACCOUNTS = 500;
const ROUNDS = 3;

const CASES = {
  "In root": { header: "name,key_hash", more: () => "" },
  [`In ${ACCOUNTS} accounts, each row with an owner and an expiry`]: {
    header: "name,key_hash,account_id,user_id,expires_at",
    more: (row) => `,customer-${row % ACCOUNTS},user-${row},2099-01-31`,
  },
};

async function startDev(cli, folder, KEYWARD_ROOT_KEY) {
  const args = [cli, "dev", "--port", "0", "--data", folder];
  const server = spawn(process.execPath, args, { env: { KEYWARD_ROOT_KEY }, stdio: ["ignore", "pipe", "inherit"] });
  const url = await new Promise((resolve, reject) => {
    server.stdout.on("data", (said) => /http:\/\/127[\d.:]+/.test(said) && resolve(/http:[/\d.:]+\d/.exec(said)[0]));
    server.on("exit", () => reject(new Error("keyward dev ended.")));
  });
  return { url, close: () => server.kill() && once(server, "exit") };
}

/** The seconds of each step. */
async function round(cli, folder, file, steps) {
  const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
  const server = await startDev(cli, folder, rootKey);
  const { accounts } = new Keyward({ url: server.url, token: rootKey });
  for (let n = 0; n < ACCOUNTS; n++) await accounts.create({ id: `customer-${n}` });
  const env = { KEYWARD_URL: server.url, KEYWARD_TOKEN: rootKey };
  const seconds = async (expected, ...flags) => {
    const args = [cli, "keys", "import", file, "--scope", "catalog:read", ...flags];
    const run = async () => {
      const { stdout } = await promisify(execFile)(process.execPath, args, { env, maxBuffer: 2 ** 26 });
      if (!stdout.includes(`${ROWS} ${expected}`))
        throw new Error(`Not all rows are ${expected}: ${stdout.slice(-200)}`);
    };
    return (await timed(run)) / 1000;
  };
  const times = [];
  try {
    for (const step of steps) times.push(await seconds(...step));
  } finally {
    await server.close();
  }
  return times;
}

export async function benchImport(scratch) {
  const first = await buildRelease("0.1");
  const steps = [["to import", "--dry-run"], ["imported"], ["already there"]];
  const [rows, targets] = [[], []];
  for (const [name, { header, more }] of Object.entries(CASES)) {
    const [file, folder] = [join(scratch, "import.csv"), join(scratch, `import-${rows.length}`)];
    const lines = Array.from({ length: ROWS }, (_, row) => `key ${row},${hashToken(`token-${row}`)}${more(row)}`);
    writeFileSync(file, [header, ...lines].join("\n"));
    const [before] = await round(join(first.lib, "cli.js"), folder, file, [["imported"]]);
    const rounds = [];
    for (let n = 0; n < ROUNDS; n++) rounds.push(await round(CLI, `${folder}-${n}`, file, steps));
    const each = (step) => rounds.map((times) => times[step]);
    rows.push([name, before.toFixed(0), ...[1, 0, 2].map((step) => spread(each(step)))]);
    targets.push([`${name}: against release 0.1`, median(each(1)) / before, 0.33]);
  }
  printTable(`Importing ${ROWS} rows, in seconds`, ["", "0.1", "Import", "Dry run", "Again"], rows);
  printTargets(targets);
}
