/** The parts of a request that may hold a key, as API Gateway's events have them. */

type Single = Record<string, string | undefined> | null | undefined;
type Multiple = Record<string, string[] | undefined> | null | undefined;

export interface HeaderMaps {
  headers?: Single;
  multiValueHeaders?: Multiple;
}

export interface RequestParts extends HeaderMaps {
  queryStringParameters?: Single;
  multiValueQueryStringParameters?: Multiple;
}

function addParts(values: string[], joined: unknown): void {
  for (const part of String(joined ?? "").split(",")) {
    if (part.trim()) values.push(part.trim());
  }
}

/**
 * Collects the values of a header or query parameter. A REST API lists repeated values in `multiple`, and gives the
 * last one again in `single`. An HTTP API joins them with commas in `single`.
 */
function valuesIn(single: Single, multiple: Multiple, isWanted: (name: string) => boolean): string[] {
  const values: string[] = [];
  for (const name in multiple) if (isWanted(name)) addParts(values, multiple[name]);
  for (const name in single) {
    if (isWanted(name) && !multiple?.[name]?.includes(single[name] as string)) addParts(values, single[name]);
  }
  return values;
}

/** Every value of a header, in order, whatever the case of its name. `name` is in lower case. */
export function headerValues({ headers, multiValueHeaders }: HeaderMaps, name: string): string[] {
  return valuesIn(headers, multiValueHeaders, (one) => one.length === name.length && one.toLowerCase() === name);
}

export function queryValues(request: RequestParts, name: string): string[] {
  return valuesIn(request.queryStringParameters, request.multiValueQueryStringParameters, (one) => one === name);
}

/** For a query that is still text, with or without its `?`. */
export function queryParts(query: string): RequestParts {
  const values: Record<string, string[]> = Object.create(null);
  for (const [name, value] of new URLSearchParams(query)) {
    values[name] ??= [];
    values[name].push(value);
  }
  return { queryStringParameters: null, multiValueQueryStringParameters: values };
}
