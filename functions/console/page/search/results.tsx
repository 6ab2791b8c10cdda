import type { JSX } from "preact";
import { matchesOnlyAtStart } from "../../../rules/search.ts";
import { AccountStatus } from "../accounts/account-list.tsx";
import { hasCode } from "../api/send.ts";
import type { Account, Key, Problem } from "../api/types.ts";
import { StatusBadge } from "../keys/badges.tsx";
import { Link, paths } from "../router.tsx";
import { Icon } from "../ui/icons.tsx";
import * as words from "../words.ts";
import { type Search, useSearch } from "./use-search.ts";

function KeyResult({ of: key, problem }: { of: Key; problem: Problem | null }): JSX.Element {
  return (
    <Link class="result" to={paths.key(key.id)}>
      <Icon name="key" />
      <span class="name clamped">{key.name}</span>
      <StatusBadge status={key.status} problem={problem} />
      <span class="hint">
        {key.key_prefix && <code>{key.key_prefix}… </code>}
        in {key.account_id} · {key.last_used_at ? `last used ${words.fromNow(key.last_used_at)}` : "never used"}
      </span>
      {problem && <span class="problem">{words.withLocalTimes(problem.message)}</span>}
    </Link>
  );
}

function AccountResult({ account }: { account: Account }): JSX.Element {
  return (
    <Link class="result" to={paths.account(account.id)}>
      <Icon name="people" />
      <span class="name clamped">{account.name}</span>
      <AccountStatus account={account} />
      <span class="hint">
        Account <code>{account.id}</code>
        {account.active_keys !== null && ` · ${words.counted(account.active_keys, "key")}`}
      </span>
    </Link>
  );
}

/** It never repeats the text that was searched for, which may be a token. */
function summaryOf({ rows, isBusy, error, more }: Search): string {
  if (isBusy) return "Searching…";
  if (hasCode(error, "invalid_request") && error.body.details?.[0]?.field === "query") {
    return `A search ${error.body.details[0].message}.`;
  }
  if (error) return `Couldn't search. ${error.message}`;
  if (rows.length > 0) return words.counted(rows.length, "result") + (more ? " so far" : "");
  return more
    ? "No matches yet."
    : "No key or account matches. Try a whole token, its prefix, an ID, or the start of a word in a name.";
}

export function Results({ text }: { text: string }): JSX.Element {
  const search = useSearch(text);
  const { rows, error, more, isBusy } = search;
  return (
    <div class="results">
      <p class={error ? "problem" : "hint"} role="status">
        {summaryOf(search)}
      </p>
      {rows.some((row) => "key" in row && matchesOnlyAtStart(row, text)) && (
        <p class="hint">Only the start matches a key's prefix. The rest may not be from that key's token.</p>
      )}
      {rows.length > 0 && (
        <ul aria-label="Results">
          {rows.map((row, place) => (
            <li key={place}>
              {"key" in row ? (
                <KeyResult of={row.key} problem={row.problem} />
              ) : (
                <AccountResult account={row.account} />
              )}
            </li>
          ))}
        </ul>
      )}
      {more && !hasCode(error, "invalid_request") && (
        <button type="button" class="button" aria-disabled={isBusy} onClick={more}>
          {error ? "Try again" : "Search further"}
        </button>
      )}
    </div>
  );
}
