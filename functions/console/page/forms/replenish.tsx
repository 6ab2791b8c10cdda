/** Changing credits and resetting usage, which work the same on a key and on an account. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { done, useIdempotencyKeys } from "../api/recovery.ts";
import { api } from "../session/session.ts";
import type { Action } from "../ui/actions.tsx";
import * as words from "../words.ts";
import { type Options, SelectField, TextField } from "./fields.tsx";
import { FormDialog } from "./form-dialog.tsx";

interface Holder {
  kind: "Key" | "Account";
  id: string;
  name: string;
}

const WAYS: Options<"add" | "take"> = [
  ["add", "Add credits"],
  ["take", "Take credits away, down to 0"],
];

function ChangeCredits({ kind, id, name }: Holder): JSX.Element {
  const [way, setWay] = useState<"add" | "take">("add");
  const [amount, setAmount] = useState("");
  const idempotencyKeyFor = useIdempotencyKeys();
  async function change(): Promise<string> {
    const body = { add: (way === "add" ? 1 : -1) * Number(amount) };
    await done(api(`change${kind}Credits`, { id, body, idempotencyKey: idempotencyKeyFor(body) }), "already_done");
    return way === "add" ? `Added ${words.counted(body.add, "credit")}.` : "Credits taken away.";
  }
  return (
    <FormDialog title={`Credits of ${name}`} verb="Change balance" work={change}>
      <TextField label="Amount" name="add" type="number" required value={amount} onChange={setAmount} />
      <SelectField<"add" | "take"> label="Change" options={WAYS} value={way} onChange={setWay} />
    </FormDialog>
  );
}

function ResetUsage({ kind, id, name }: Holder): JSX.Element {
  const idempotencyKeyFor = useIdempotencyKeys();
  async function reset(): Promise<string> {
    await done(api(`reset${kind}Usage`, { id, body: {}, idempotencyKey: idempotencyKeyFor({}) }), "already_done");
    return "Usage reset.";
  }
  return (
    <FormDialog title={`Reset the usage of ${name}?`} verb="Reset usage" work={reset}>
      <p>
        {kind === "Key" ? "Its own limits" : "The limits that its keys share"} start again from 0. Credits and usage
        history stay as they are.
      </p>
    </FormDialog>
  );
}

export function replenishActions(holder: Holder, has: { credits: boolean; limits: boolean }): Action[] {
  return [
    ...(has.credits ? [{ label: "Change credits", opens: <ChangeCredits {...holder} /> }] : []),
    ...(has.limits ? [{ label: "Reset usage", opens: <ResetUsage {...holder} /> }] : []),
  ];
}
