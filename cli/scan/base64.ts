/** Finds the stretches of a text that could be base64, as in a Kubernetes Secret, and decodes them. */

/** The shortest token, of 22 characters, takes 30. An encoder that wraps its lines makes them longer than that. */
const SHORTEST_LINE = 30;

const IS_DIGIT = new Uint8Array(0x10000);
for (const digit of "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/-_")
  IS_DIGIT[digit.charCodeAt(0)] = 1;

/** Between two lines of one stretch: a line break, real or escaped as in JSON, any mark of a comment or a diff, and any indent. */
const WRAP = /(?:\r?\n|(?:\\r)?\\n)[ \t]{0,64}(?:[#>+-][ \t]{1,64})?(?=[\w+/-])/y;
const DIGITS = /[\w+/-]*/y;

type Line = [start: number, end: number];

export interface Decoded {
  text: string;
  /** Where a character of the decoded text starts in the encoded one. */
  placeOf(index: number): number;
}

/** Looks at one character in many, since a line that is long enough has no other character anywhere in it. */
function nextLine(text: string, from: number): number {
  for (let start = from; start + SHORTEST_LINE <= text.length; ) {
    let at = start + SHORTEST_LINE - 1;
    while (at >= start && IS_DIGIT[text.charCodeAt(at)]) at--;
    if (at < start) return start;
    start = at + 1;
  }
  return -1;
}

function endOf(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

/** Each line of the stretch that starts here. One that is short is its last. */
function linesFrom(text: string, first: number): Line[] {
  const lines: Line[] = [];
  for (let start = first; start >= 0; ) {
    const end = endOf(DIGITS, text, start);
    lines.push([start, end]);
    start = end - start < SHORTEST_LINE ? -1 : endOf(WRAP, text, end);
  }
  return lines;
}

function placeIn(lines: Line[], digits: number): number {
  let left = digits;
  for (const [start, end] of lines) {
    if (left < end - start) return start + left;
    left -= end - start;
  }
  return lines.at(-1)?.[1] ?? 0;
}

/** Base64 goes in groups of four, and whatever stands before it may look like a part of it, so each start is tried. */
function* decodings(text: string, lines: Line[], shortest: number): Generator<Decoded> {
  const digits = lines.map(([from, to]) => text.slice(from, to)).join("");
  for (let skipped = 0; skipped < 4 && (digits.length - skipped) * 3 >= shortest * 4; skipped++) {
    yield {
      text: Buffer.from(digits.slice(skipped), "base64").toString("latin1"),
      placeOf: (index) => placeIn(lines, skipped + Math.floor((index * 4) / 3)),
    };
  }
}

/** Every stretch that could hold `shortest` characters. */
export function* decodedIn(text: string, shortest: number): Generator<Decoded> {
  for (let start = nextLine(text, 0); start >= 0; ) {
    const lines = linesFrom(text, start);
    yield* decodings(text, lines, shortest);
    // In a diff, a line with no indent starts with a + or - that looks like a digit.
    const [first, ...later] = lines;
    if (first && later.length > 0 && later.every(([from]) => "+-".includes(text.charAt(from)))) {
      yield* decodings(text, [first, ...later.map(([from, to]): Line => [from + 1, to])], shortest);
    }
    start = nextLine(text, lines.at(-1)?.[1] ?? text.length);
  }
}
