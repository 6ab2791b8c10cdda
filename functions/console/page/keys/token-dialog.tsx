import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { Scope } from "../../../rules/keys/scope.ts";
import type { IssuedKey } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { api } from "../session/session.ts";
import { Shared } from "../state.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Notice } from "../ui/states.tsx";
import { Copyable } from "../ui/values.tsx";
import * as words from "../words.ts";
import { sampleApi, sampleCallFor } from "./try-token.ts";

interface NewToken {
  title: string;
  issued: IssuedKey;
  /** The scope ceiling of the key's account, where it is known. */
  ceiling: Scope | null;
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

function TryIt({ issued, ceiling }: Pick<NewToken, "issued" | "ceiling">): JSX.Element {
  const { curl, needs } = sampleCallFor(issued.key, issued.environment, [issued.scope, ceiling ?? { kind: "all" }]);
  const hints = [
    needs ? "This calls the sample API." : "This asks Keyward what the key may do.",
    !needs &&
      sampleApi &&
      `The sample API needs a ${sampleApi.environment} key with the scope ${Object.values(sampleApi.paths)[0]}.`,
    issued.allowed_ips && "Run it from one of the key's allowed addresses.",
  ];
  return <Copyable label="Command" text={curl} hint={hints.filter(Boolean).join(" ")} />;
}

/** Even a new token may not work, as when the account is disabled or a balance is empty. */
function WhyRefused({ issued: { id, status } }: Pick<NewToken, "issued">): JSX.Element | null {
  const problem = useLoad(id, () => api("getKeyUsage", { id })).value?.problem;
  const message =
    status === "disabled" ? "The key is disabled, so none of its tokens works until you enable it." : problem?.message;
  if (!message) return null;
  return (
    <Notice tone="info" isUrgent>
      <strong>Requests with this key are refused.</strong> {words.withLocalTimes(message)}
    </Notice>
  );
}

export function TokenDialog({ title, issued, ceiling, note }: NewToken): JSX.Element {
  const { key: token, account_id, expires_at } = issued;
  const isWarned = useFirstEscape();
  return (
    <Dialog title={title} isWide onClose={forget}>
      <div class="dialog-body stack">
        <Notice tone="warning">Copy the token now and keep it somewhere safe. It won't be shown again.</Notice>
        <Copyable label="Token" text={token} />
        <p class="muted">
          The key is in the account <code>{account_id}</code>, and{" "}
          {expires_at ? `expires on ${words.moment(expires_at)}` : "never expires"}. {note}
        </p>
        <WhyRefused issued={issued} />
        <Copyable label="Header" text={`Authorization: Bearer ${token}`} />
        <TryIt issued={issued} ceiling={ceiling} />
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
