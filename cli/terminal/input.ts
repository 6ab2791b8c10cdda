import { createReadStream } from "node:fs";
import { gunzipSync } from "node:zlib";
import { decodeText } from "../../functions/runtime/text.ts";
import { causeOf, UsageError } from "./exit-codes.ts";

export const STDIN = "-";
const MOST_TOKEN_BYTES = 4096;

/** DynamoDB's exports to S3 come in gzip. */
function unzipped(bytes: Buffer, maxOutputLength: number, name: string, tooLarge: string): Buffer {
  if (bytes.toString("hex", 0, 2) !== "1f8b") return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength });
  } catch (error) {
    throw new UsageError(`${name} ${error instanceof RangeError ? tooLarge : "is a damaged gzip file."}`);
  }
}

/** The text of a file, or of standard input. Reading stops as soon as there is too much. */
export async function readText(file: string, mostBytes: number, tooLarge: string): Promise<string> {
  const name = file === STDIN ? "Standard input" : file;
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of file === STDIN ? process.stdin : createReadStream(file)) {
      length += chunk.length;
      if (length > mostBytes) break;
      chunks.push(chunk);
    }
  } catch (error) {
    throw new UsageError(`${name} can't be read (${causeOf(error)}).`);
  }
  if (length > mostBytes) throw new UsageError(`${name} ${tooLarge}`);
  const bytes = unzipped(Buffer.concat(chunks), mostBytes, name, tooLarge);
  const text = decodeText(bytes);
  if (text === undefined || text.includes("\0")) {
    const line = (text ?? bytes.toString()).split(/[\0\ufffd]/, 1)[0]?.split("\n").length;
    throw new UsageError(
      `${name} is not text in UTF-8, or in UTF-16 with a byte-order mark (line ${line}). Save it as UTF-8.`,
    );
  }
  return text;
}

/** A token from a pipe. A terminal counts as empty, since typing a token would put it on the screen. */
export async function readPiped(): Promise<string> {
  return process.stdin.isTTY ? "" : (await readText(STDIN, MOST_TOKEN_BYTES, "is too long to be one token.")).trim();
}
