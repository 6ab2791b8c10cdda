/** The provider's own inputs: those that a program gives it or, for the default one, the stack's `keyward:` config. */
import type { FieldProblem } from "../../functions/rules/errors.ts";
import { omit, type Props, present } from "../lifecycle/inputs/props.ts";
import { schemaProblems } from "../lifecycle/inputs/validate.ts";
import { type Config, PROVIDER_SETTINGS } from "../lifecycle/session.ts";
import { partsOfUrn } from "../lifecycle/urn.ts";

/** What the engine adds to a provider's inputs. */
const ENGINES_OWN = ["version", "pluginDownloadURL", "__internal"];

/** The engine names the provider that it makes itself `default`, or with its version `default_0_3_0`. */
function isDefault(urn: string): boolean {
  return /^default(?:_\d+_\d+_\d.*)?$/.test(partsOfUrn(urn).name);
}

/** The stack's config is judged when it is used, since the environment may override it. */
export function settingProblems(urn: string, given: Props): FieldProblem[] {
  return isDefault(urn) ? [] : schemaProblems(PROVIDER_SETTINGS, present(omit(given, ENGINES_OWN)));
}

export function configOf(urn: string, given: Props): Config {
  return isDefault(urn) ? { stack: present(given) } : { provider: present(given) };
}
