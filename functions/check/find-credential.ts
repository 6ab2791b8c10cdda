/** Finds the key in a request. */
import { DEFAULT_KEY_FROM, headerOf, type KeyPlace } from "../rules/settings/request-options.ts";
import { type HeaderMaps, headerValues, queryValues, type RequestParts } from "./headers-and-query.ts";

export type Presented = { token: string } | { reason: "no_key" | "conflicting_keys" };

interface Offer {
  token: string;
  isInAuthorization: boolean;
}

const SCHEME = /^(\S+)\s+(.*)$/s;
/** A signed JWT has three parts, and an encrypted one has five. */
const JWT = /^ey[\w=-]*(?:(?:\.[\w=-]*){2}){1,2}$/;

/**
 * Returns the header's values without the scheme, such as `Bearer`, or none if no value has that scheme. If one has it,
 * the others are returned too, so that a second key after a comma is noticed.
 */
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
  // This entry of `keyFrom` takes a bare key. A value with a scheme is meant for another entry, or for the backend.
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

/**
 * Finds the key in a request to a protected API. If there is a JWT in `Authorization` and a key somewhere else, the JWT
 * is ignored: it is the end user's login, which the backend checks.
 */
export function presentedKey(request: RequestParts, places: readonly KeyPlace[] = DEFAULT_KEY_FROM): Presented {
  const offers = offersIn(request, places);
  const hasKeyElsewhere = offers.some(({ isInAuthorization }) => !isInAuthorization);
  return onlyToken(offers.filter((one) => !(hasKeyElsewhere && one.isInAuthorization && JWT.test(one.token))));
}

/**
 * Finds the credential in a request to the management API. That API accepts JWTs too, so a JWT beside a key counts as a
 * second credential, and the two conflict.
 */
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
