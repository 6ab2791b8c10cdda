/**
 * What the engine has asked so far in one `pulumi up` or preview. It never tells a provider that a delete is part of a
 * replacement, so that is worked out from its calls:
 *
 * - An edit, or `replaceOnChanges`: a check, a diff, and a second check with no old inputs.
 * - `replacementTrigger` or `replaceWith`: the two checks, and no diff.
 * - `--replace` or a taint: only the check with no old inputs, just as for a new resource.
 * - The replacement of a dependency that is deleted first: a diff with unknown inputs, before any check.
 *
 * A `destroy` checks nothing, and neither does the removal of a resource from the program.
 */

import { changedBetween, hasUnknown, type Props } from "../inputs/props.ts";
import type { Noun } from "../kinds/kind.ts";

/** A resource of the program. */
export interface Declaration {
  noun: Noun;
  urn: string;
  inputs: Props;
  /** The inputs that state has. Empty if the engine gave none. */
  before: Props;
  /** Whether the engine means to create it, for the first time or as a replacement. */
  isNew: boolean;
  /** Whether a create or an edit of it has yet to be carried out. */
  isPending: boolean;
  /** What its diff found, if it had one. */
  diffed?: Diffed;
}

export interface Diffed {
  id: string;
  /** The account that holds the record. */
  owner: string;
  replaces: string[];
}

/** A record that is to be deleted, and made again. */
export interface Replacement {
  noun: Noun;
  id: string;
  owner?: string | undefined;
  /** Absent for a dependent that is deleted before the program has declared it again. */
  successor?: Declaration | undefined;
}

/** The nearest thing to a URN that a dynamic provider's diff, create and update are given. */
function labelOf(noun: Noun, inputs: Props): unknown {
  return noun === "account" ? inputs.accountId : inputs.name;
}

export class Deployment {
  readonly #declarations: Declaration[] = [];
  readonly #replacements = new Map<string, Replacement>();
  /** What this run has made or taken over. Renaming a resource that has `adopt` takes its record over again. */
  readonly #taken = new Set<string>();
  /** False proves nothing: a preview shows itself only by checking an input that isn't known yet. */
  isPreview = false;

  checked(noun: Noun, urn: string, before: Props, inputs: Props): Declaration {
    this.isPreview ||= hasUnknown(inputs);
    const isNew = Object.keys(before).length === 0;
    const now = { inputs, isNew, isPending: changedBetween(before, inputs).length > 0 };
    const earlier = this.#declarations.find((one) => one.urn === urn);
    if (earlier) return Object.assign(earlier, now);
    const declaration = { noun, urn, before, ...now };
    this.#declarations.push(declaration);
    return declaration;
  }

  /** False if no check came before the diff. */
  diffed(noun: Noun, inputs: Props, diffed: Diffed): boolean {
    const declaration = this.#labelled(noun, inputs).findLast((one) => !one.isNew && !one.diffed);
    if (declaration) declaration.diffed = diffed;
    return declaration !== undefined;
  }

  /** Call after a create or an update. */
  applied(noun: Noun, inputs: Props): void {
    const declaration = this.#labelled(noun, inputs).find(({ isPending }) => isPending);
    if (declaration) declaration.isPending = false;
  }

  take(noun: Noun, id: string): void {
    this.#taken.add(`${noun}/${id}`);
  }

  /** Whether a resource that stays in the stack has this record, so that deleting another resource must leave it alone. */
  keeps(noun: Noun, id: string): boolean {
    if (this.#taken.has(`${noun}/${id}`)) return true;
    const holder = this.declared(noun).find(({ diffed }) => diffed?.id === id);
    // Two resources with one label could have been mixed up, and a doubt must never keep a key from being revoked.
    return (
      holder !== undefined &&
      !this.#labelled(noun, holder.inputs).some(({ isNew }) => isNew) &&
      !this.replacementOf(noun, id)
    );
  }

  replacing(replacement: Replacement): void {
    this.#replacements.set(`${replacement.noun}/${replacement.id}`, replacement);
  }

  replacementOf(noun: Noun, id: string): Replacement | undefined {
    return this.#replacements.get(`${noun}/${id}`);
  }

  declared(noun: Noun): Declaration[] {
    return this.#declarations.filter((one) => one.noun === noun);
  }

  #labelled(noun: Noun, inputs: Props): Declaration[] {
    return this.declared(noun).filter((one) => labelOf(noun, one.inputs) === labelOf(noun, inputs));
  }
}
