/** Whether an account's keys work. `chain` is the account, and then any account above it. */
import type { JSX } from "preact";
import { accountThatCutsOff, problemOfAccount, usedUpLimit } from "../../../rules/accounts/cut-off.ts";
import type { AccountWithRemaining } from "../api/types.ts";
import { StatusBadge } from "../keys/badges.tsx";
import { Notice } from "../ui/states.tsx";
import { Badge } from "../ui/values.tsx";
import * as words from "../words.ts";

type Props = { chain: AccountWithRemaining[] };

export function StandingBadge({ chain }: Props): JSX.Element {
  const cause = accountThatCutsOff(chain);
  if (cause?.disabled) return <Badge tone="warning">{cause === chain[0] ? "Disabled" : "Parent disabled"}</Badge>;
  return <StatusBadge status="active" problem={cause && problemOfAccount(cause)} />;
}

/** Test keys spend no credits and have a quota of their own, so a used-up limit stops only the live ones. */
function usedUpText({ remaining }: AccountWithRemaining): string {
  if (usedUpLimit(remaining) === "credits")
    return "is out of credits, so its live keys are refused until credits are added.";
  const resetsAt = remaining.quota?.limit !== 0 && remaining.quota?.resets_at;
  const until = resetsAt ? words.moment(resetsAt) : "the quota is raised";
  return `has used up its quota, so its live keys are refused until ${until}.`;
}

export function StandingNotice({ chain }: Props): JSX.Element | null {
  const cause = accountThatCutsOff(chain);
  if (!cause) return null;
  return (
    <Notice tone="warning">
      {cause === chain[0] ? "This account" : `This account's parent, ${cause.name},`}{" "}
      {cause.disabled ? "is disabled, so all of its keys are refused." : usedUpText(cause)}
    </Notice>
  );
}
