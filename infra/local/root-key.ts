import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken, isPresentable } from "../../functions/rules/keys/token.ts";
import { StartError } from "./config.ts";

const FILE = "root-key.json";
const FILE_VERSION = 1;
const SHORTEST = 16;

export interface RootKey {
  hash: string;
  /** Set when the key was made just now. It can't be shown again. */
  made?: string;
}

/** The given key if there is one, else the one that the folder knows, else a new one. */
export function chooseRootKey(given: string | undefined, folder: string | undefined): RootKey {
  if (given !== undefined) {
    if (given.length >= SHORTEST && isPresentable(given)) return { hash: hashToken(given) };
    throw new StartError(`KEYWARD_ROOT_KEY must be ${SHORTEST} to 512 ASCII characters, with no space or comma.`);
  }
  const file = folder && join(folder, FILE);
  if (file && existsSync(file)) {
    const hash = /"sha256":\s*"([0-9a-f]{64})"/.exec(readFileSync(file, "utf8"))?.[1];
    if (!hash) throw new StartError(`${file} is damaged. Delete it to get a new root key; the other keys stay.`);
    return { hash };
  }
  const made = generateToken(DEFAULT_KEY_FORMAT, "live");
  return { hash: hashToken(made), made };
}

/** Call only once the server is up, so that a failed start doesn't keep a key that nobody was shown. */
export function rememberRootKey({ hash }: RootKey, folder: string): void {
  const file = join(folder, FILE);
  writeFileSync(`${file}.new`, JSON.stringify({ v: FILE_VERSION, sha256: hash }), { mode: 0o600 });
  renameSync(`${file}.new`, file);
}
