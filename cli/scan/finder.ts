/** Finds tokens in a stream of any size, holding only a piece of it at a time. */
import {
  ALPHABETS,
  generateToken,
  hasValidChecksum,
  type KeyFormat,
  MAX_TOKEN_LENGTH,
  tokenPattern,
} from "../../functions/rules/keys/token.ts";
import { decodedIn } from "./base64.ts";

/** A Secret's value may itself hold base64, as a Docker login does. */
const MOST_LAYERS = 2;
/** Enough for the longest token in that many layers, with its lines wrapped and indented. */
const AHEAD = 8 * MAX_TOKEN_LENGTH;
/** Enough to show what a token is glued to, and that a line of base64 goes on from the one before it. */
const BEHIND = 512;

type Found = Omit<Sighting, "line">;

export interface Sighting {
  token: string;
  /** As much of it as may be shown. */
  prefix: string;
  line: number;
  encoding?: "base64";
}

/** A checksum tells a token from whatever it is glued to. Without one, it has to stand alone. */
function patternFor(format: KeyFormat): RegExp {
  const pattern = tokenPattern(format);
  return new RegExp(format.checksum ? pattern : `(?<![A-Za-z0-9])${pattern}(?![${ALPHABETS[format.alphabet]}])`, "g");
}

/** Tokens are ASCII, so dropping zero bytes reads UTF-16 and UTF-32 as well. A byte-order mark makes lines exact. */
async function* textOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decode: ((chunk: Buffer) => string) | undefined;
  for await (const chunk of chunks) {
    if (!decode) {
      const encoding = { fffe: "utf-16le", feff: "utf-16be" }[chunk.toString("hex", 0, 2)];
      const decoder = encoding && new TextDecoder(encoding);
      decode = (bytes) => (decoder ? decoder.decode(bytes, { stream: true }) : bytes.toString("latin1"));
    }
    yield decode(chunk).replaceAll("\0", "");
  }
}

function lineBreaksIn(text: string, from: number, to: number): number {
  const part = text.slice(from, to);
  let count = 0;
  for (let at = part.indexOf("\n"); at >= 0; at = part.indexOf("\n", at + 1)) count++;
  return count;
}

export class Finder {
  readonly #formats: { format: KeyFormat; pattern: RegExp }[];
  readonly #shortest: number;

  constructor(formats: KeyFormat[]) {
    this.#formats = formats.map((format) => ({ format, pattern: patternFor(format) }));
    this.#shortest = Math.min(...formats.map((format) => generateToken(format, "live", () => 0).length));
  }

  async *find(chunks: AsyncIterable<Buffer>): AsyncGenerator<Sighting> {
    let text = "";
    /** The tokens that start before this place in `text` have been reported, and the lines before it counted. */
    let done = 0;
    let line = 1;
    const take = (end: number): Sighting[] => {
      const fresh = [...this.#tokensIn(text)].filter(([at]) => at >= done && at < end).sort(([a], [b]) => a - b);
      const sightings = fresh.map(([at, found]) => {
        line += lineBreaksIn(text, done, at);
        done = at;
        return { ...found, line };
      });
      line += lineBreaksIn(text, done, end);
      done = Math.min(end, BEHIND);
      text = text.slice(end - done);
      return sightings;
    };
    for await (const piece of textOf(chunks)) {
      // Only once there is more, so that a file of one piece is searched once.
      if (text.length - AHEAD > done) yield* take(text.length - AHEAD);
      text += piece;
    }
    yield* take(text.length);
  }

  /** The text with its tokens cut short, for a file whose name holds one. */
  hide(text: string): string {
    const found = [...this.#tokensIn(text)];
    const encodedFrom = Math.min(text.length, ...found.flatMap(([at, { encoding }]) => (encoding ? at : [])));
    return found.reduce(
      (hidden, [, { token, prefix }]) => hidden.replaceAll(token, `${prefix}…`),
      encodedFrom < text.length ? `${text.slice(0, encodedFrom)}…` : text,
    );
  }

  /** By where each starts. */
  #tokensIn(text: string, layers = MOST_LAYERS): Map<number, Found> {
    const found = new Map<number, Found>();
    for (const { format, pattern } of this.#formats) {
      pattern.lastIndex = 0;
      for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
        const [token] = match;
        // A look-alike may have a real token starting inside it.
        if (format.checksum && !hasValidChecksum(token)) pattern.lastIndex = match.index + 1;
        else if (!found.has(match.index)) {
          found.set(match.index, { token, prefix: token.slice(0, format.displayLength) });
        }
      }
    }
    for (const decoded of layers > 0 ? decodedIn(text, this.#shortest) : []) {
      for (const [at, inner] of this.#tokensIn(decoded.text, layers - 1)) {
        found.set(decoded.placeOf(at), { ...inner, encoding: "base64" });
      }
    }
    return found;
  }
}
