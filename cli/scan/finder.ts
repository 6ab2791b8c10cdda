/** Finds tokens in a stream of any size, holding only a piece of it at a time. */
import {
  ALPHABETS,
  displayPrefix,
  hasValidChecksum,
  type KeyFormat,
  MAX_TOKEN_LENGTH,
  tokenPattern,
} from "../../functions/keys/token.ts";

export interface Sighting {
  token: string;
  /** As much of it as may be shown. */
  prefix: string;
  line: number;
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

  constructor(formats: KeyFormat[]) {
    this.#formats = formats.map((format) => ({ format, pattern: patternFor(format) }));
  }

  async *find(chunks: AsyncIterable<Buffer>): AsyncGenerator<Sighting> {
    // The first character is never the start of a token: it is there to show what comes before one.
    let text = " ";
    let line = 1;
    const take = (end: number): Sighting[] => {
      let from = 1;
      const sightings = this.#startingBefore(text, end).map(([at, found]) => {
        line += lineBreaksIn(text, from, at);
        from = at;
        return { ...found, line };
      });
      line += lineBreaksIn(text, from, end);
      text = text.slice(end - 1);
      return sightings;
    };
    for await (const piece of textOf(chunks)) {
      text += piece;
      yield* take(Math.max(1, text.length - MAX_TOKEN_LENGTH));
    }
    yield* take(text.length);
  }

  /** The text with its tokens cut short, for a file whose name holds one. */
  hide(text: string): string {
    return this.#startingBefore(` ${text}`, text.length).reduce(
      (hidden, [, { token, prefix }]) => hidden.replaceAll(token, `${prefix}…`),
      text,
    );
  }

  #startingBefore(text: string, end: number): [at: number, Omit<Sighting, "line">][] {
    const found = new Map<number, Omit<Sighting, "line">>();
    for (const { format, pattern } of this.#formats) {
      pattern.lastIndex = 1;
      for (let match = pattern.exec(text); match && match.index < end; match = pattern.exec(text)) {
        const [token] = match;
        // A look-alike may have a real token starting inside it.
        if (format.checksum && !hasValidChecksum(token)) pattern.lastIndex = match.index + 1;
        else if (!found.has(match.index)) {
          found.set(match.index, { token, prefix: displayPrefix(token, format.displayLength) });
        }
      }
    }
    return [...found].sort(([a], [b]) => a - b);
  }
}
