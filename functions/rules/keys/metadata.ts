import { isExact, isObject } from "../json-values.ts";

/** The user's own JSON on a key or account, which comes back exactly as it went in. */
export type Metadata = Record<string, unknown>;

const MAX_METADATA_BYTES = 4096;
const MAX_METADATA_DEPTH = 8;

function nestingProblem(value: unknown, depth: number): string | undefined {
  if (typeof value === "number" && !isExact(value)) {
    return "holds a number too large to keep exactly; send it as a string";
  }
  if (typeof value !== "object" || value === null) return undefined;
  if (depth > MAX_METADATA_DEPTH) return `may be nested at most ${MAX_METADATA_DEPTH} deep`;
  return Object.values(value)
    .map((inner) => nestingProblem(inner, depth + 1))
    .find(Boolean);
}

export function metadataProblem(value: unknown): string | undefined {
  if (!isObject(value)) return "must be a JSON object";
  const nesting = nestingProblem(value, 1);
  if (nesting) return nesting;
  const bytes = new TextEncoder().encode(JSON.stringify(value)).length;
  return bytes > MAX_METADATA_BYTES
    ? `may take at most ${MAX_METADATA_BYTES} bytes as JSON, and takes ${bytes}`
    : undefined;
}
