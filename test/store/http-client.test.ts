/** Our own HTTP client, against servers that say exactly what each test wants. */
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { readReply } from "../../functions/store/table/transport/http-parser.ts";
import { signerFor } from "../../functions/store/table/transport/sigv4.ts";
import { atOnce, sleep } from "../support/service.ts";
import { clientOf, echo } from "./http-servers.ts";

const reply = (body, more = "") =>
  `HTTP/1.1 200 OK\r\n${more}Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;

/** A server that gives each request to the next of `answers`. */
const scripted = (...answers) => clientOf(createServer((socket) => socket.on("data", () => answers.shift()(socket))));
const saying = (text) => (socket) => socket.write(text);

it("reads a reply whole or not at all, wherever it is cut and however it is framed", () => {
  const property = fc.property(
    fc.array(fc.string({ unit: "binary", minLength: 1 }), { maxLength: 4 }),
    fc.boolean(),
    (parts, isChunked) => {
      const chunks = [...parts, ""].map((part) => `${Buffer.byteLength(part).toString(16)}\r\n${part}\r\n`).join("");
      const bytes = Buffer.from(
        isChunked ? `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${chunks}` : reply(parts.join("")),
      );
      expect(readReply(bytes.toString("latin1"))).toEqual({ status: 200, text: parts.join(""), isReusable: true });
      for (let length = 0; length < bytes.length; length++) {
        const needed = readReply(bytes.toString("latin1", 0, length));
        if (!(needed > length && needed <= bytes.length))
          throw new Error(`At ${length} it gave ${JSON.stringify(needed)}.`);
      }
    },
  );
  fc.assert(property);
});

it.each([
  ["SSH-2.0-OpenSSH\r\n\r\n", "no status"],
  ["HTTP/1.1 100 Continue\r\n\r\n", "no status"],
  ["HTTP/1.1 200 OK\r\n\r\n{}", "exactly one way"],
  [reply("{}", "Content-Length: 1\r\n"), "exactly one way"],
  [reply("{}", "Transfer-Encoding: chunked\r\n"), "exactly one way"],
  ["HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n", "length can't be read"],
  ["HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n", "length can't be read"],
  ["HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n", "too long"],
  ["HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nxyz\r\n", "no size"],
  ["HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nab\r\n", "longer than it says"],
  ["x".repeat(20_000), "headers are too long"],
])("refuses reply %#, and drops its socket", async (text, message) => {
  const send = await scripted(saying(text), saying(reply("next")));
  await expect(send()).rejects.toThrow(message);
  expect([await send(), send.sockets.length]).toEqual(["next", 2]);
});

it("gives each of many requests its own answer, however long", async () => {
  const send = await clientOf(createHttpServer(echo));
  const bodies = Array.from({ length: 60 }, (_, n) => `é${n} `.repeat(n % 10 === 0 ? 60_000 : n));
  for (let round = 0; round < 2; round++) expect(await atOnce(bodies.length, (n) => send(bodies[n]))).toEqual(bodies);
  expect(send.sockets.length).toBe(70);
});

it.each([
  ["comes with the answer before it", saying(reply("first") + reply("stray"))],
  ["follows Connection: close", saying(reply("first", "Connection: close\r\n"))],
  [
    "comes while the socket is idle",
    (socket) => {
      socket.write(reply("first"));
      sleep(20).then(() => socket.write(reply("stray")));
    },
  ],
])("never reads an answer that %s", async (_when, first) => {
  const send = await scripted(first, saying(reply("second")));
  expect(await send()).toBe("first");
  await vi.waitUntil(() => send.sockets[0].destroyed, 60_000);
  expect(await send()).toBe("second");
});

it("never reads the late answer to a request that it gave up, nor half of one", async () => {
  const cutShort = (socket) => socket.end(reply("whole").slice(0, -1));
  const send = await scripted(saying("HTTP/1.1 200 OK\r\n"), cutShort, saying(reply("own")));
  await expect(send("", 500)).rejects.toThrow("No answer within 500 ms.");
  await expect(send()).rejects.toThrow("closed before the answer came");
  expect([await send(), send.sockets.length]).toEqual(["own", 3]);
});

it("sends no credential that would start a header of its own", () => {
  const sign = signerFor(new URL("http://127.0.0.1"), "us-east-1");
  expect(() => sign("GetItem", "{}", { accessKeyId: "a", secretAccessKey: "b", sessionToken: "c\r\nx: y" })).toThrow(
    "line break",
  );
});
