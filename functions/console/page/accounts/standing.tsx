/** Whether an account's keys work. `chain` is the account, and then any account above it. */
import type { JSX } from "preact";
import type { AccountWithRemaining } from "../api/types.ts";
import { shortageIn } from "../keys/account-problems.ts";
import { isOutOfCredits, StatusBadge } from "../keys/badges.tsx";
import { Notice } from "../ui/states.tsx";
import { Badge } from "../ui/values.tsx";
import * as words from "../words.ts";

type Props = { chain: AccountWithRemaining[] };

function stopperIn(chain: AccountWithRemaining[]): AccountWithRemaining | undefined {
  return chain.find(({ disabled }) => disabled) ?? chain.find(({ remaining }) => shortageIn(remaining));
}

export function StandingBadge({ chain }: Props): JSX.Element {
  const stopper = stopperIn(chain);
  if (stopper?.disabled) return <Badge tone="warning">{stopper === chain[0] ? "Disabled" : "Parent disabled"}</Badge>;
  return <StatusBadge status="active" problem={stopper && shortageIn(stopper.remaining)} />;
}

/** Test keys spend no credits and have a quota of their own, so a shortage stops only the live ones. */
function troubleOf({ remaining }: AccountWithRemaining): string {
  const shortage = shortageIn(remaining);
  if (shortage && isOutOfCredits(shortage))
    return "is out of credits, so its live keys are refused until credits are added.";
  const resetsAt = remaining.quota?.limit !== 0 && remaining.quota?.resets_at;
  const until = resetsAt ? words.moment(resetsAt) : "the quota is raised";
  return `has used up its quota, so its live keys are refused until ${until}.`;
}

export function StandingNotice({ chain }: Props): JSX.Element | null {
  const stopper = stopperIn(chain);
  if (!stopper) return null;
  return (
    <Notice tone="warning">
      {stopper === chain[0] ? "This account" : `This account's parent, ${stopper.name},`}{" "}
      {stopper.disabled ? "is disabled, so all of its keys are refused." : troubleOf(stopper)}
    </Notice>
  );
}
