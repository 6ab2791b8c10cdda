/** The frame around every screen, and which screen an address means. */
import type { JSX } from "preact";
import { AccountsScreen, accountsTitle } from "./accounts/account-list.tsx";
import { ACCOUNT_TABS, AccountScreen } from "./accounts/account-screen.tsx";
import { AuditScreen } from "./audit/event-list.tsx";
import { KeysScreen } from "./keys/key-list.tsx";
import { KeyScreen } from "./keys/key-screen.tsx";
import { newToken, TokenDialog } from "./keys/token-dialog.tsx";
import { address, HOME, Link, paths } from "./router.tsx";
import { SearchBox } from "./search/search-box.tsx";
import { hasSubAccounts } from "./session/rights.ts";
import { type Access, access, resume, type Session } from "./session/session.ts";
import { SignIn } from "./session/sign-in.tsx";
import { leave } from "./session/tabs.ts";
import { useShared } from "./state.ts";
import { TrustsScreen } from "./trusts/trust-list.tsx";
import { TrustScreen } from "./trusts/trust-screen.tsx";
import { dialog } from "./ui/dialog.tsx";
import { Brand } from "./ui/icons.tsx";
import { Failure, NotFound } from "./ui/states.tsx";
import { Toast } from "./ui/toast.tsx";
import { Badge } from "./ui/values.tsx";
import { UsageScreen } from "./usage/account-usage.tsx";
import * as words from "./words.ts";

// A dialog belongs to the screen and the session that opened it.
address.listen(() => dialog.set(undefined));
access.listen(({ state }) => state === "in" || dialog.set(undefined));

/** An id holds nothing that a path would escape, so the parts are used as they come. */
function screenAt([section = "keys", id, tab, ...rest]: string[]): JSX.Element {
  if (!id && section === "keys") return <KeysScreen />;
  if (!id && section === "usage") return <UsageScreen />;
  if (!id && section === "accounts") return <AccountsScreen />;
  if (!id && section === "trusts") return <TrustsScreen />;
  if (!id && section === "audit") return <AuditScreen />;
  if (id && !tab && section === "keys") return <KeyScreen key={id} id={id} />;
  if (id && !tab && section === "trusts") return <TrustScreen key={id} id={id} />;
  const accountTab = ACCOUNT_TABS.find((one) => one === (tab ?? "keys"));
  if (id && section === "accounts" && accountTab && rest.length === 0) {
    return <AccountScreen key={id} id={id} tab={accountTab} />;
  }
  return <NotFound what="page" />;
}

function Console({ session: { me, account } }: { session: Session }): JSX.Element {
  const parts = useShared(address).pathname.slice(HOME.length).split("/").filter(Boolean);
  const [section = "keys", id] = parts;
  return (
    <>
      <header class="top">
        <div class="top-inner">
          <Brand />
          <Link class="top-account clipped" to={paths.account(account.id)}>
            {account.name}
          </Link>
          <nav class="tabs" aria-label="Main">
            <Link to={HOME} isCurrent={section === "keys"}>
              API keys
            </Link>
            <Link to={paths.usage} isCurrent={section === "usage"}>
              Usage
            </Link>
            {hasSubAccounts(account) && (
              <Link to={paths.accounts} isCurrent={section === "accounts" && id !== account.id}>
                {accountsTitle()}
              </Link>
            )}
            <Link to={paths.trusts} isCurrent={section === "trusts"}>
              Trusts
            </Link>
            <Link to={paths.audit} isCurrent={section === "audit"}>
              Audit log
            </Link>
          </nav>
          <SearchBox />
          <span class="top-user">
            <span class="clipped muted">{me.name}</span>
            <Badge>{words.capitalised(me.role ?? "")}</Badge>
          </span>
          <button type="button" class="button quiet" onClick={leave}>
            Sign out
          </button>
        </div>
      </header>
      <main class="screen">{screenAt(parts)}</main>
    </>
  );
}

function Opening({ error }: { error?: Error }): JSX.Element {
  return (
    <main class="gate">
      <h1>
        <Brand />
      </h1>
      {error ? (
        <>
          <Failure what="the console" error={error} retry={resume} />
          <button type="button" class="button quiet" onClick={leave}>
            Sign out
          </button>
        </>
      ) : (
        <p class="muted" role="status">
          Signing in…
        </p>
      )}
    </main>
  );
}

function pageFor(now: Access): JSX.Element {
  if (now.state === "in") return <Console session={now.session} />;
  if (now.state === "out") return <SignIn reason={now.reason} account={now.account} />;
  return <Opening error={now.state === "unavailable" ? now.error : undefined} />;
}

export function App(): JSX.Element {
  // One dialog at a time, so that a form gives the focus back before the token that it made takes it.
  const [token, form] = [useShared(newToken), useShared(dialog)];
  return (
    <>
      {pageFor(useShared(access))}
      {token ? <TokenDialog {...token} /> : form}
      <Toast />
    </>
  );
}
