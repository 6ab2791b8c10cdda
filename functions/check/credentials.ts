export interface HeaderMaps {
  headers?: Record<string, string | undefined> | null | undefined;
  multiValueHeaders?: Record<string, string[] | undefined> | null | undefined;
}

export type Presented = { token: string; isBearer: boolean } | { reason: "no_key" | "conflicting_keys" };

const BEARER = /^bearer\s+/i;

/** Every value of a header, whatever its case, and whether the gateway listed repeats or joined them with commas. */
export function headerValues(event: HeaderMaps, name: string): string[] {
  const values: string[] = [];
  for (const map of [event.headers, event.multiValueHeaders]) {
    for (const key in map) {
      if (key.length !== name.length || key.toLowerCase() !== name) continue;
      for (const part of String(map[key] ?? "").split(",")) {
        if (part.trim()) values.push(part.trim());
      }
    }
  }
  return values;
}

/** An `Authorization` of another scheme is the backend's business, and is passed over. */
export function presentedKey(event: HeaderMaps): Presented {
  const authorizations = headerValues(event, "authorization");
  const isBearer = authorizations.some((value) => BEARER.test(value));
  const tokens = headerValues(event, "x-api-key");
  if (isBearer) tokens.push(...authorizations.map((value) => value.replace(BEARER, "")));
  const token = tokens[0];
  if (token === undefined) return { reason: "no_key" };
  return tokens.every((other) => other === token) ? { token, isBearer } : { reason: "conflicting_keys" };
}

/** A TOKEN authorizer gets one header's value without its name, so the scheme may be there or not. */
export function presentedValue(value: string | undefined): Presented {
  return presentedKey({ headers: { [BEARER.test(value?.trim() ?? "") ? "authorization" : "x-api-key"]: value } });
}
