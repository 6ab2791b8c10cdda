import { once } from "node:events";
import { onTestFinished } from "vitest";
import { poster } from "../../functions/store/table/transport/http-client.ts";

/** Gives a function that posts a body to the server, and the server's `sockets`. */
export async function clientOf(server, origin = "http://127.0.0.1") {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const post = poster(new URL(`${origin}:${server.address().port}`));
  const send = async (body = "", ms = 60_000) =>
    (await post(`host:a\r\ncontent-length:${Buffer.byteLength(body)}\r\n`, body, ms)).text;
  return Object.assign(send, { sockets });
}

export const echo = (request, response) => request.pipe(response);
