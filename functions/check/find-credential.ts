/** Finds the key in a request. */
import { DEFAULT_KEY_FROM, headerOf, type KeyPlace } from "../rules/settings/request-options.ts";
import { type HeaderMaps, headerValues, queryValues, type RequestParts } from "./request-parts.ts";

export type Presented = { token: string } | { reason: "no_key" | "conflicting_keys" };

interface Offer {
  token: string;
  isInAuthorization: boolean;
}

const SCHEME = /^(\S+)\s+(.*)$/s;
/** A signed JWT has three parts, and an encrypted one has five. */
const JWT = /^ey[\w=-]*(?:(?:\.[\w=-]*){2}){1,2}$/;

/** If one value has the scheme then all of them count, so that a second key can't hide behind a comma. */
function afterScheme(values: string[], scheme: string): string[] {
  const rests = values.map((value) => {
    const [, given, rest] = SCHEME.exec(value) ?? [];
    return given?.toLowerCase() === scheme.toLowerCase() ? rest : undefined;
  });
  return rests.some(Boolean) ? values.map((value, index) => rests[index] ?? value) : [];
}

function basicPart(encoded: string, part: "username" | "password"): string {
  const [username = "", ...password] = Buffer.from(encoded, "base64").toString().split(":");
  return (part === "username" ? username : password.join(":")).trim();
}

function tokensAt(request: RequestParts, place: KeyPlace, places: readonly KeyPlace[]): string[] {
  if ("query" in place) return queryValues(request, place.query);
  const header = headerOf(place) as string;
  const values = headerValues(request, header);
  if (values.length === 0) return values;
  if ("subprotocol" in place) return values.filter((_, index) => values[index - 1] === place.subprotocol);
  if ("basic" in place) return afterScheme(values, "Basic").flatMap((one) => basicPart(one, place.basic) || []);
  if (place.scheme) return afterScheme(values, place.scheme);
  // A value with a scheme belongs to another place, or else to the backend.
  const takesSchemes =
    header === "authorization" || places.some((one) => "header" in one && one.header === header && one.scheme);
  return takesSchemes && values.some((value) => SCHEME.test(value)) ? [] : values;
}

function offersIn(request: RequestParts, places: readonly KeyPlace[]): Offer[] {
  return places.flatMap((place) =>
    tokensAt(request, place, places).map((token) => ({
      token,
      isInAuthorization: headerOf(place) === "authorization",
    })),
  );
}

function onlyToken(offers: Offer[]): Presented {
  const token = offers[0]?.token;
  if (token === undefined) return { reason: "no_key" };
  return offers.every((other) => other.token === token) ? { token } : { reason: "conflicting_keys" };
}

/** The key for a protected API. A JWT in `Authorization` beside a key elsewhere is the user's, and the backend's business. */
export function presentedKey(request: RequestParts, places: readonly KeyPlace[] = DEFAULT_KEY_FROM): Presented {
  const offers = offersIn(request, places);
  const hasKeyElsewhere = offers.some(({ isInAuthorization }) => !isInAuthorization);
  return onlyToken(offers.filter((one) => !(hasKeyElsewhere && one.isInAuthorization && JWT.test(one.token))));
}

/** The management API signs callers in by JWT too, so there one beside a key is a second credential. */
export function presentedCredential(request: HeaderMaps): Presented & { isBearer: boolean } {
  const offers = offersIn(request, DEFAULT_KEY_FROM);
  return { ...onlyToken(offers), isBearer: offers.some(({ isInAuthorization }) => isInAuthorization) };
}

/** A TOKEN authorizer gets one header's value without its name, so it may be that of any header in `places`. */
export function presentedValue(value: string | undefined, places: readonly KeyPlace[] = DEFAULT_KEY_FROM): Presented {
  const inOneHeader = places.map((place) => ("header" in place ? { ...place, header: "authorization" } : place));
  return presentedKey({ headers: { authorization: value } }, inOneHeader);
}

/** The subprotocol whose name came before the key, which the reply to a socket's handshake must repeat. */
export function offeredSubprotocol(request: HeaderMaps, places: readonly KeyPlace[] = []): string | undefined {
  return places
    .flatMap((place) => ("subprotocol" in place ? place.subprotocol : []))
    .find((name) => headerValues(request, "sec-websocket-protocol").includes(name));
}
