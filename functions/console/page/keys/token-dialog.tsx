import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { Shared } from "../state.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Notice } from "../ui/states.tsx";
import { Copyable } from "../ui/values.tsx";

interface NewToken {
  title: string;
  token: string;
  note?: string;
}

/** Apart from other dialogs, since a token can't be shown twice: neither Back nor an ended session closes this one. */
export const newToken: Shared<NewToken | undefined> = new Shared<NewToken | undefined>(undefined);

// The browser may keep a page that was left in memory, and show it again on Back.
addEventListener("pagehide", forget);

function forget(): void {
  newToken.set(undefined);
}

/** Holds back the first Escape, which people press out of habit. Says whether it has. */
function useFirstEscape(): boolean {
  const [wasPressed, setPressed] = useState(false);
  useLayoutEffect(() => {
    let isFirst = true;
    function holdBack(event: Event): void {
      // A key that is held down repeats, and that is still one press.
      if (isFirst || (event as KeyboardEvent).repeat) event.preventDefault();
      isFirst = false;
      setPressed(true);
    }
    const listening = new AbortController();
    const options = { capture: true, signal: listening.signal };
    // The browser doesn't always let `cancel` be refused, so the key is caught first. A phone's Back has only `cancel`.
    addEventListener("keydown", (event) => event.key === "Escape" && holdBack(event), options);
    addEventListener("cancel", holdBack, options);
    return () => listening.abort();
  }, []);
  return wasPressed;
}

export function TokenDialog({ title, token, note }: NewToken): JSX.Element {
  const isWarned = useFirstEscape();
  return (
    <Dialog title={title} isWide onClose={forget}>
      <div class="dialog-body stack">
        <Notice tone="warning">Copy the token now and keep it somewhere safe. It won't be shown again.</Notice>
        <Copyable label="Token" text={token} />
        <Copyable label="Header" text={`Authorization: Bearer ${token}`} />
        {note && <p class="muted">{note}</p>}
      </div>
      <div class="dialog-foot">
        {isWarned && (
          <Notice tone="danger">Closing this discards the token. If you have it, press Escape again.</Notice>
        )}
        <button type="button" class="button primary" onClick={forget}>
          Done
        </button>
      </div>
    </Dialog>
  );
}
