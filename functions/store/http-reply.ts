/** Reads one HTTP/1.1 reply from bytes. It is strict: whatever it isn't sure of is an error, and the socket is dropped. */

export interface Reply {
  status: number;
  text: string;
  /** Whether the socket can take another request. */
  isReusable: boolean;
}

/** The reply, or if it isn't all there yet, how many bytes it has at least. */
export type Reading = Reply | number;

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

/** The body, and where the reply ends. Trailers are not asked for, and not read. */
function chunkedBody(bytes: Buffer, start: number): [body: Buffer, end: number] | number {
  const chunks: Buffer[] = [];
  for (let at = start; ; ) {
    const lineEnd = bytes.indexOf(LINE_END, at);
    if (lineEnd < 0) return within(bytes.length + 1);
    const size = bytes.toString("latin1", at, lineEnd);
    if (!/^[0-9a-f]{1,8}$/i.test(size)) throw malformed("a chunk has no size");
    const from = lineEnd + LINE_END.length;
    const to = from + Number.parseInt(size, 16);
    at = to + LINE_END.length;
    if (bytes.length < at) return within(at);
    if (bytes.toString("latin1", to, at) !== LINE_END) throw malformed("a chunk is longer than it says");
    if (to === from) return [Buffer.concat(chunks), at];
    chunks.push(bytes.subarray(from, to));
  }
}

function bodyOf(head: string, bytes: Buffer, start: number): [body: Buffer, end: number] | number {
  const framing = head.match(/\r\n(?:content-length|transfer-encoding):[^\r]*/g);
  if (framing?.length !== 1) throw malformed("it must give its length in exactly one way");
  if (/encoding: *chunked *$/.test(framing[0])) return chunkedBody(bytes, start);
  const length = /length: *(\d+) *$/.exec(framing[0])?.[1];
  if (length === undefined) throw malformed("its length can't be read");
  const end = within(start + Number(length));
  return bytes.length < end ? end : [bytes.subarray(start, end), end];
}

export function readReply(bytes: Buffer): Reading {
  const headEnd = bytes.indexOf(LINE_END + LINE_END);
  if (headEnd < 0) {
    if (bytes.length > MOST_HEAD_BYTES) throw malformed("its headers are too long");
    return bytes.length + 1;
  }
  const head = bytes.toString("latin1", 0, headEnd).toLowerCase();
  const [, minor, status] = /^http\/1\.([01]) ([2-5]\d\d)\b/.exec(head) ?? [];
  if (!status) throw malformed("it has no status");
  const found = bodyOf(head, bytes, headEnd + 2 * LINE_END.length);
  if (typeof found === "number") return found;
  const [body, end] = found;
  // Bytes past the end would be taken for the answer to the next request, which may be about another key.
  const isReusable = minor === "1" && end === bytes.length && !/\r\nconnection:[^\r]*close/.test(head);
  return { status: Number(status), text: body.toString(), isReusable };
}
