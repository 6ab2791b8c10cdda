import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { ApiError, hasCode } from "../api/send.ts";
import { refresh } from "../api/use-load.ts";
import { Dialog, dialog } from "../ui/dialog.tsx";
import { Notice } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { Problems, unfold } from "./fields.tsx";
import { useSubmit } from "./use-submit.ts";

interface FormDialogProps {
  title: string;
  /** The words on the button that does it. */
  verb: string;
  isDanger?: boolean;
  isWide?: boolean;
  /** Resolves to what to tell the person, if anything. */
  work(): Promise<string | undefined>;
  children: ComponentChildren;
}

function adviceFor(error: Error): string {
  if (hasCode(error, "key_limit_reached")) return " Revoke a key that is no longer needed, or ask for a higher limit.";
  // The limit on trusts has the same code, and its message already says what to do.
  const isOfSubAccounts = hasCode(error, "account_limit_reached") && error.message.includes("max_sub_accounts");
  return isOfSubAccounts ? " Delete a sub-account, or ask for a higher limit." : "";
}

/** A dialog that makes one change. When the change is refused it stays open, with everything that was typed. */
export function FormDialog({ title, verb, isDanger, isWide, work, children }: FormDialogProps): JSX.Element {
  const [self] = useState(dialog.get());
  const close = (): void => {
    if (dialog.get() === self) dialog.set(undefined);
  };
  const { submit, isBusy, error } = useSubmit(async () => {
    const outcome = await work().catch((failure: Error) => {
      // Whoever closed the dialog while it worked still has to learn that the change failed.
      if (dialog.get() !== self) toast(`${verb} failed. ${failure.message}`);
      throw failure;
    });
    close();
    refresh();
    if (outcome) toast(outcome);
  });

  return (
    <Dialog title={title} isWide={isWide} onClose={close}>
      <form onSubmit={submit} onInvalidCapture={(event) => unfold(event.target as Element)}>
        <div class="dialog-body stack">
          <Problems.Provider value={(error instanceof ApiError && error.body.details) || []}>
            {children}
          </Problems.Provider>
        </div>
        <div class="dialog-foot">
          {error && <Notice tone="danger">{error.message + adviceFor(error)}</Notice>}
          <button type="button" class="button" onClick={close}>
            Cancel
          </button>
          <button type="submit" class={`button ${isDanger ? "destructive" : "primary"}`} aria-disabled={isBusy}>
            {verb}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
