import type { JSX } from "preact";
import { issued, useIdempotencyKeys } from "../api/recovery.ts";
import type { Account, Key } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { useDraft } from "../forms/draft.ts";
import { ExpiryField, expiryOf, newExpiry, savedExpiry } from "../forms/expiry-field.tsx";
import { type Options, SelectField } from "../forms/fields.tsx";
import { FormDialog } from "../forms/form-dialog.tsx";
import { isOwnKey } from "../session/rights.ts";
import { api, continueWith } from "../session/session.ts";
import { Notice } from "../ui/states.tsx";
import * as words from "../words.ts";
import { DriftWarning } from "./badges.tsx";
import { newToken } from "./token-dialog.tsx";
import { tokenName } from "./tokens.tsx";

const OVERLAPS: Options<string> = [
  ["0s", "Now, with every earlier token (for a leak)"],
  ...["1h", "24h", "3d", "7d", "30d"].map((one): [string, string] => [one, `In ${words.duration(one)}`]),
];

/** Names the tokens from earlier rotations, which are easy to forget and which a plain rotation leaves working. */
function EarlierTokens({ of: { id, status }, willEnd }: { of: Key; willEnd: boolean }): JSX.Element | null {
  const earlier = useLoad(id, () => api("listTokens", { id })).value?.data.slice(1) ?? [];
  if (earlier.length === 0) return null;
  const otherwise = status === "active" ? "keep working as before" : "end when planned";
  return (
    <Notice tone="info">
      {words.counted(earlier.length, "earlier token")} will {willEnd ? "end now too" : otherwise}:{" "}
      <code>{earlier.map(tokenName).join(", ")}</code>
    </Notice>
  );
}

function noteOn({ status }: Key, overlap: string): string {
  if (overlap === "0s") return `Every earlier token has ended.${status === "active" ? " Only this one works." : ""}`;
  return `The old token ${status === "active" ? "stops working" : "ends"} in ${words.duration(overlap)} at the latest.`;
}

export function RotateKey({ of: key, account }: { of: Key; account: Account }): JSX.Element {
  const hasExpired = key.status === "expired";
  const { values, initial, bind } = useDraft(() => ({
    overlap: hasExpired ? "0s" : "24h",
    expiry: hasExpired ? newExpiry("usual") : savedExpiry(key.expires_at),
  }));
  const idempotencyKeyFor = useIdempotencyKeys();
  const endsAll = values.overlap === "0s";

  async function rotate(): Promise<undefined> {
    const { overlap, expiry } = values;
    const body = { overlap, end_earlier: endsAll, ...expiryOf(expiry, hasExpired ? undefined : initial.expiry) };
    const rotated = await issued(api("rotateKey", { id: key.id, body, idempotencyKey: idempotencyKeyFor(body) }));
    const note = noteOn(rotated, overlap);
    newToken.set({ title: `Rotated ${key.name}`, issued: rotated, ceiling: account.limits.scope, note });
    if (isOwnKey(key)) continueWith(rotated.key);
  }

  return (
    <FormDialog title={`Rotate ${key.name}?`} verb="Rotate key" work={rotate}>
      <p>
        The key gets a new token, and keeps its settings and usage.{" "}
        {hasExpired ? "It has expired, so it needs a new expiry." : "Rotating can't be undone."}
        {key.status === "disabled" && " The key stays disabled."}
        {isOwnKey(key) && " You signed in with this key, and will stay signed in with its new token."}
      </p>
      <DriftWarning of={key} />
      {!hasExpired && (
        <SelectField
          label="Old token stops working"
          hint="Leave time to deploy the new token. If any token has leaked, choose Now."
          options={OVERLAPS}
          {...bind("overlap")}
        />
      )}
      <EarlierTokens of={key} willEnd={endsAll} />
      <ExpiryField {...bind("expiry")} />
    </FormDialog>
  );
}
