/** The files under a path. */
import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { sep } from "node:path";
import { STDIN } from "../terminal/input.ts";

export type Entry = { name: string } & (
  | { kind: "file"; read: () => AsyncIterable<Buffer> }
  | { kind: "link" }
  | { kind: "unreadable"; error: unknown }
);

/** Paths are bytes, so that a file whose name is not UTF-8 can still be opened. */
function fileAt(path: Buffer): Entry {
  return { kind: "file", name: String(path), read: () => createReadStream(path) };
}

/** Links are not followed, so the walk can't loop, or stray from the folder and revoke what it finds there. */
async function* walk(folder: Buffer): AsyncGenerator<Entry> {
  try {
    const children = await readdir(folder, { withFileTypes: true, encoding: "buffer" });
    const start = String(folder).endsWith(sep) ? folder : Buffer.concat([folder, Buffer.from(sep)]);
    for (const child of children.sort((a, b) => Buffer.compare(a.name, b.name))) {
      const path = Buffer.concat([start, child.name]);
      if (child.isDirectory()) yield* walk(path);
      else if (child.isFile()) yield fileAt(path);
      else if (child.isSymbolicLink()) yield { kind: "link", name: String(path) };
    }
  } catch (error) {
    yield { kind: "unreadable", name: String(folder), error };
  }
}

/** What the user names is read whatever it is: a link, or a pipe. */
export async function* entriesAt(path: string): AsyncGenerator<Entry> {
  if (path === STDIN) return yield { kind: "file", name: STDIN, read: () => process.stdin };
  try {
    if ((await stat(path)).isDirectory()) yield* walk(Buffer.from(path));
    else yield fileAt(Buffer.from(path));
  } catch (error) {
    yield { kind: "unreadable", name: path, error };
  }
}
