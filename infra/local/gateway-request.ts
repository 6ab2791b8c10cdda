import { isUtf8 } from "node:buffer";
import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { matchTemplate, type TemplateMatch, templatesOf } from "../../functions/rules/routes/routes.ts";

/** An HTTP request as a gateway sees it. */
export interface Incoming {
  id: string;
  method: string;
  /** Still percent-encoded. */
  path: string;
  query: string;
  /** In the client's own spelling and order. */
  headers: [name: string, value: string][];
  sourceIp: string;
  body: Buffer;
}

export function incoming(request: IncomingMessage, body: Buffer): Incoming {
  const [, path = "/", query = ""] = /^([^?]*)(?:\?(.*))?$/s.exec(request.url ?? "") ?? [];
  const raw = request.rawHeaders;
  const headers = raw.flatMap((name, index): Incoming["headers"] => (index % 2 ? [] : [[name, raw[index + 1] ?? ""]]));
  return {
    id: randomUUID(),
    method: request.method ?? "GET",
    path,
    query,
    headers,
    sourceIp: request.socket.remoteAddress ?? "",
    body,
  };
}

export function grouped(pairs: Iterable<[string, string]>): [string, string[]][] {
  const groups = new Map<string, string[]>();
  for (const [name, value] of pairs) groups.set(name, [...(groups.get(name) ?? []), value]);
  return [...groups];
}

export function bodyFields({ body }: Incoming): { body: string | undefined; isBase64Encoded: boolean } {
  const isBase64Encoded = !isUtf8(body);
  return { body: body.length > 0 ? body.toString(isBase64Encoded ? "base64" : "utf8") : undefined, isBase64Encoded };
}

/** The best route among those that take the method. */
export function findRoute(routeKeys: string[], method: string, path: string): TemplateMatch | undefined {
  const taking = routeKeys.filter((key) => key.startsWith(`${method} `) || key.startsWith("ANY "));
  return matchTemplate(templatesOf(taking), path);
}
