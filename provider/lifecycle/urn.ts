import type { Place } from "./inputs/normalize.ts";

/** A URN is `urn:pulumi:STACK::PROJECT::TYPES::NAME`, where the types are those of its parents and then its own. */
export function partsOfUrn(urn: string): Place & { kind: string } {
  const [stack = "", project = "", types = "", ...name] = urn.replace(/^urn:pulumi:/, "").split("::");
  return { stack, project, kind: types.slice(types.lastIndexOf(":") + 1), name: name.join("::") };
}
