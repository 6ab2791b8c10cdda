/**
 * Refuses a replacement that would lose credits, can't succeed, or would replace nothing. Each is judged twice. The first
 * time is as soon as the engine shows what it means to do, which is in the preview, and passes whatever it can't tell
 * yet. The second is before the first delete, and passes nothing that it couldn't read.
 */
import { KeywardError } from "../../client/errors.ts";
import { hasUnknown, type Props, UNKNOWN } from "../inputs/props.ts";
import type { Noun } from "../kinds/kind.ts";
import type { Session } from "../session.ts";
import type { State } from "../state.ts";
import { type Declaration, Deployment, type Diffed, type Replacement } from "./engine-calls.ts";
import { assertReplaceable, ownerIn, Refused, stillAdopted } from "./obstacles.ts";

/** A value that a preview doesn't know may turn out to be the same as before, and then nothing is replaced. */
function isCertain({ inputs, diffed }: Declaration): boolean {
  if (!diffed) return true;
  return diffed.replaces.length > 0 ? diffed.replaces.some((name) => inputs[name] !== UNKNOWN) : !hasUnknown(inputs);
}

export class Replacements {
  readonly deployment: Deployment = new Deployment();
  readonly #session: () => Session;
  /** Every delete in an account waits for one verdict, which is reached while the account is still whole. */
  readonly #verdicts = new Map<Replacement, Promise<void>>();

  constructor(session: () => Session) {
    this.#session = session;
  }

  async afterCheck(noun: Noun, urn: string, before: Props, inputs: Props): Promise<void> {
    const successor = this.deployment.checked(noun, urn, before, inputs);
    if (!successor.isNew) return;
    const { diffed, before: stored } = successor;
    // With no diff there is no id, except where the inputs hold it. The engine may then be making a new resource.
    const named = noun === "account" ? (stored.accountId ?? inputs.accountId) : stored.adopt;
    const id = diffed?.id ?? (named as string | undefined);
    if (id === undefined || id === UNKNOWN) return;

    const earlier = this.deployment.replacementOf(noun, id);
    const replacement = { noun, id, owner: diffed?.owner ?? earlier?.owner, successor };
    this.deployment.replacing(replacement);
    const mayBeFirst = Object.keys(stored).length === 0;
    if (mayBeFirst && (earlier || inputs.adopt !== undefined)) return;
    if (!isCertain(successor)) return;
    await this.#judgeEarly(replacement).catch((error: Error) => {
      if (mayBeFirst) error.message += " If the account isn't in this stack yet, take it over with adopt.";
      throw error;
    });
  }

  async afterDiff(noun: Noun, inputs: Props, diffed: Diffed): Promise<void> {
    // A diff with no check before it is a refresh's, unless it has unknowns: then a dependency is about to be deleted.
    const isDependent = !this.deployment.diffed(noun, inputs, diffed) && hasUnknown(inputs);
    if (!isDependent || diffed.replaces.length === 0) return;
    const replacement = { noun, id: diffed.id, owner: diffed.owner };
    this.deployment.replacing(replacement);
    if (this.deployment.isPreview) return;
    if (inputs.adopt === diffed.id) throw new Refused(replacement, stillAdopted(noun));
    await this.#judgeEarly(replacement);
  }

  /** Resolves to whether the record is to be deleted. `urn` is that of the resource which had it, if that is known. */
  async beforeDelete(noun: Noun, id: string, state: State, urn: string | undefined): Promise<boolean> {
    const successors = this.#successorsOf(noun, state, urn);
    const known = this.deployment.replacementOf(noun, id);
    if (successors.some(({ isNew, inputs }) => isNew && inputs.adopt === id)) {
      const renamed = urn ? "" : " If you only renamed the resource, run `pulumi up` again.";
      throw new Refused({ noun, id }, stillAdopted(noun) + renamed);
    }
    if (this.deployment.keeps(noun, id)) return false;
    const replacement = known ?? (successors.length > 0 ? { noun, id } : undefined);
    if (!replacement) return true;
    for (const one of [...this.#accountsAbove(replacement), replacement]) {
      const verdict =
        this.#verdicts.get(one) ??
        this.#session().run(() =>
          assertReplaceable(one, { session: this.#session(), deployment: this.deployment, when: "delete" }),
        );
      this.#verdicts.set(one, verdict);
      await verdict;
    }
    return true;
  }

  /** Without a URN, a resource of the same name counts if it is being made, or is in the same account. */
  #successorsOf(noun: Noun, { inputs: old }: State, urn: string | undefined): Declaration[] {
    return this.deployment.declared(noun).filter((one) => {
      if (urn) return one.urn === urn;
      return one.inputs.name === old.name && (one.isNew || ownerIn(noun, one.inputs) === ownerIn(noun, old));
    });
  }

  /** Those above the record that are being replaced too, and whose own deletes come in the same series. Topmost first. */
  #accountsAbove(record: Replacement, owner = record.owner): Replacement[] {
    const account = owner === undefined ? undefined : this.deployment.replacementOf("account", owner);
    if (!account) return [];
    const above = this.#accountsAbove(record, account.owner ?? "");
    // An account with a new id is made first, and the old one is deleted last of all, with whatever else was made first.
    const isMade = ({ successor }: Replacement): boolean => successor?.isPending === false;
    const isDue = !isMade(account) || (isMade(record) && !this.deployment.keeps("account", account.id));
    return isDue ? [...above, account] : above;
  }

  /** The service may be out of reach because this very run deploys it. */
  async #judgeEarly(replacement: Replacement): Promise<void> {
    await assertReplaceable(replacement, {
      session: this.#session(),
      deployment: this.deployment,
      when: "early",
    }).catch((error) => {
      if (!(error instanceof KeywardError)) throw error;
    });
  }
}
