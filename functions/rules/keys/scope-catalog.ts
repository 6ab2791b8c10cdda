import { closest } from "fastest-levenshtein";
import { invalidField, quotable } from "../errors.ts";
import { listedScopes, type Scope } from "./scope.ts";

/** The scopes that exist, each with its description. */
export type ScopeCatalog = Record<string, string>;

/** Why the catalog refuses a `resource:action`, or undefined. With no catalog every scope exists. */
export function catalogProblem(scope: string, catalog: ScopeCatalog | undefined): string | undefined {
  if (catalog === undefined || Object.hasOwn(catalog, scope)) return undefined;
  return `${quotable(scope)} is not in the scope catalog; did you mean ${closest(scope, Object.keys(catalog))}?`;
}

export function assertInCatalog(field: string, scope: Scope, catalog: ScopeCatalog | undefined): void {
  for (const one of listedScopes(scope)) {
    const problem = catalogProblem(one, catalog);
    if (problem) throw invalidField(field, problem);
  }
}
