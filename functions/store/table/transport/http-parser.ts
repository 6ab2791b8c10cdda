/** Reads one HTTP/1.1 reply. It is strict: whatever it isn't sure of is an error, and the socket is dropped. */

export interface Reply {
  status: number;
  text: string;
  /** Whether the socket can take another request. */
  isReusable: boolean;
}

/** The reply, or if it isn't all there yet, how many bytes it has at least. */
export type ParseResult = Reply | number;

const LINE_END = "\r\n";
const MOST_HEAD_BYTES = 16_384;
/** DynamoDB's largest reply, that of a batch, holds 16 MB of items. */
const MOST_BYTES = 64 * 1024 * 1024;

function malformed(what: string): Error {
  return new Error(`The table's reply is not HTTP that Keyward can read: ${what}.`);
}

function within(bytes: number): number {
  if (bytes > MOST_BYTES) throw malformed("it is too long");
  return bytes;
}

/** Where each part of the body starts and ends, and where the reply does. */
type Body = { parts: [from: number, to: number][]; end: number };

/** Trailers are not asked for, and not read. */
function chunkedBody(all: string, start: number): Body | number {
  const parts: Body["parts"] = [];
  for (let at = start; ; ) {
    const lineEnd = all.indexOf(LINE_END, at);
    if (lineEnd < 0) return within(all.length + 1);
    const size = all.slice(at, lineEnd);
    if (!/^[0-9a-f]{1,8}$/i.test(size)) throw malformed("a chunk has no size");
    const from = lineEnd + LINE_END.length;
    const to = from + Number.parseInt(size, 16);
    at = to + LINE_END.length;
    if (all.length < at) return within(at);
    if (!all.startsWith(LINE_END, to)) throw malformed("a chunk is longer than it says");
    if (to === from) return { parts, end: at };
    parts.push([from, to]);
  }
}

function bodyOf(head: string, all: string, start: number): Body | number {
  const framing = head.match(/\r\n(?:content-length|transfer-encoding):[^\r]*/gi);
  if (framing?.length !== 1) throw malformed("it must give its length in exactly one way");
  if (/encoding: *chunked *$/i.test(framing[0])) return chunkedBody(all, start);
  const length = /length: *(\d+) *$/i.exec(framing[0])?.[1];
  if (length === undefined) throw malformed("its length can't be read");
  const end = within(start + Number(length));
  return all.length < end ? end : { parts: [[start, end]], end };
}

/** `all` is what has come so far, with one character for each byte. A string is much cheaper to search than a buffer. */
export function readReply(all: string): ParseResult {
  const headEnd = all.indexOf(LINE_END + LINE_END);
  if (headEnd < 0) {
    if (all.length > MOST_HEAD_BYTES) throw malformed("its headers are too long");
    return all.length + 1;
  }
  const head = all.slice(0, headEnd);
  const statusLine = /^HTTP\/1\.([01]) ([2-5]\d\d)\b/.exec(head);
  if (!statusLine) throw malformed("it has no status");
  const body = bodyOf(head, all, headEnd + 2 * LINE_END.length);
  if (typeof body === "number") return body;
  let bytes = "";
  for (const [from, to] of body.parts) bytes += all.slice(from, to);
  return {
    status: Number(statusLine[2]),
    // ASCII, which most replies are, reads the same as UTF-8.
    text: /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, "latin1").toString() : bytes,
    // Bytes past the end would be taken for the answer to the next request, which may be about another key.
    isReusable: statusLine[1] === "1" && body.end === all.length && !/\r\nconnection:[^\r]*close/i.test(head),
  };
}
