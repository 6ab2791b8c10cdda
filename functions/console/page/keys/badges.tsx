import type { JSX } from "preact";
import type { ProblemKind } from "../../../rules/accounts/cut-off.ts";
import { isBalance } from "../../../rules/refusals.ts";
import type { Key, Problem } from "../api/types.ts";
import { Icon } from "../ui/icons.tsx";
import { Notice } from "../ui/states.tsx";
import { Badge, type Tone } from "../ui/values.tsx";
import * as words from "../words.ts";
import { CONCERNS, type Concern, hasConcern } from "./concerns.ts";

const PULUMI = "pulumi:";
const LABELS: Record<Key["status"] | Problem["code"], [label: string, Tone]> = {
  active: ["Active", "good"],
  disabled: ["Disabled", "warning"],
  expired: ["Expired", "neutral"],
  revoked: ["Revoked", "danger"],
  account_disabled: ["Account disabled", "danger"],
  token_replaced: ["Old token", "danger"],
  quota_exceeded: ["Quota used up", "danger"],
};

/** A key's status can be `active` while it is refused, so its problem is shown instead. */
export function StatusBadge({ status, problem }: { status: Key["status"]; problem?: ProblemKind | null }): JSX.Element {
  if (isBalance(problem?.limit)) return <Badge tone="danger">Out of credits</Badge>;
  const [label, tone] = LABELS[problem?.code ?? status] ?? ["Refused", "danger"];
  return <Badge tone={tone}>{label}</Badge>;
}

export function ConcernBadge({ of: key, concern }: { of: Key; concern: Concern }): JSX.Element | null {
  if (!hasConcern(key, concern)) return null;
  return (
    <Badge tone="warning" title={`${CONCERNS[concern].words} ${words.duration(CONCERNS[concern].span)}`}>
      {words.capitalised(concern)}
    </Badge>
  );
}

export function DeclaredBadge({ of: { declared_in } }: { of: Key }): JSX.Element | null {
  if (declared_in === null) return null;
  return (
    <Badge tone="info" title={`Declared in ${declared_in}. An edit here is drift.`}>
      <Icon name="code" />
      {declared_in.startsWith(PULUMI) ? "Pulumi" : "In code"}
    </Badge>
  );
}

export function DriftWarning({ of: { declared_in } }: { of: Key }): JSX.Element | null {
  if (declared_in === null) return null;
  const isPulumi = declared_in.startsWith(PULUMI);
  return (
    <Notice tone="warning">
      This key is declared in {isPulumi && "the Pulumi stack "}
      <code>{isPulumi ? declared_in.slice(PULUMI.length) : declared_in}</code>. A change made here is drift, which a
      later deployment may undo. To make it last, change the code.
    </Notice>
  );
}
