import type { JSX } from "preact";
import type { Account } from "../api/types.ts";
import { Link, paths } from "../router.tsx";
import { isOwnAccount } from "../session/rights.ts";

/** A list shows one account. This says where the same list is for the accounts below it, if there may be any. */
export function OtherAccounts({ of: account, what }: { of: Account; what: string }): JSX.Element | null {
  if (account.sub_accounts === 0) return null;
  const to = isOwnAccount(account.id) ? paths.accounts : `${paths.account(account.id)}/accounts`;
  return (
    <>
      For the {what} of an account below it,{" "}
      <Link class="in-text" to={to}>
        open that account
      </Link>
      .
    </>
  );
}
