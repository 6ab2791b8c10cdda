import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { ROOT } from "../../../rules/accounts/account.ts";
import type { Login } from "../../login.ts";
import { TextField } from "../forms/fields.tsx";
import { useSubmit } from "../forms/use-submit.ts";
import { holdsToken, withoutHeader } from "../pasted.ts";
import { address } from "../router.tsx";
import { useTitle } from "../ui/heading.tsx";
import { Brand } from "../ui/icons.tsx";
import { Notice } from "../ui/states.tsx";
import { leaveForProvider, login } from "./provider.ts";
import { signIn } from "./session.ts";

/** The browser refuses to send anything else in a header, in words that would read as a network fault. */
function headerText(text: string, problem: string): string {
  if (!/^[\x21-\x7e]+$/.test(text)) throw new Error(problem);
  return text;
}

function ProviderForm({ provider, lastAccount }: { provider: Login; lastAccount: string | undefined }): JSX.Element {
  const [account, setAccount] = useState(lastAccount ?? address.get().searchParams.get("account") ?? "");
  const { submit, isBusy, error } = useSubmit(() => {
    // This box has the focus, so a key may be pasted into it, and its text is stored and later shown.
    if (holdsToken(account)) throw new Error("That is a key. Paste it into the API key box below.");
    return leaveForProvider(provider, headerText(account.trim() || ROOT, "An account ID has no spaces or accents."));
  });
  return (
    <form class="stack" onSubmit={submit}>
      <TextField
        label="Account ID"
        hint="Leave it empty for the root account."
        isCode
        value={account}
        onChange={setAccount}
      />
      {error && <Notice tone="danger">{error.message}</Notice>}
      <button type="submit" class="button primary large" aria-disabled={isBusy}>
        Continue with single sign-on
      </button>
    </form>
  );
}

function KeyForm(): JSX.Element {
  const [pasted, setPasted] = useState("");
  const { submit, isBusy, error } = useSubmit(() => {
    const token = withoutHeader(pasted);
    return signIn({ token: headerText(token, "That isn't a key. Paste the token alone, with nothing around it.") });
  });
  return (
    <form class="stack" onSubmit={submit}>
      <TextField
        label="API key"
        hint="The root key, or a key with the role viewer or admin. It is kept until you sign out or close the tab."
        type="password"
        required
        value={pasted}
        onChange={setPasted}
      />
      {error && <Notice tone="danger">{error.message}</Notice>}
      <button type="submit" class={`button large ${login ? "" : "primary"}`} aria-disabled={isBusy}>
        {isBusy ? "Signing in…" : "Sign in"}
      </button>
    </form>
  );
}

export function SignIn({ reason, account }: { reason?: string; account?: string }): JSX.Element {
  const card = useRef<HTMLDivElement>(null);
  useTitle("Sign in");
  useLayoutEffect(() => card.current?.querySelector("input")?.focus(), []);
  return (
    <main class="gate">
      <Brand />
      <div ref={card} class="gate-card stack">
        <h1>Sign in to manage API keys</h1>
        {reason && (
          <Notice tone="warning" isUrgent>
            {reason}
          </Notice>
        )}
        {login && <ProviderForm provider={login} lastAccount={account} />}
        {login && <p class="divider">or</p>}
        <KeyForm />
      </div>
    </main>
  );
}
