/** Which account a new key goes into. */
import type { JSX } from "preact";
import type { Account } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import type { Bound } from "../forms/draft.ts";
import { type Options, SelectField, TextField } from "../forms/fields.tsx";
import { api } from "../session/session.ts";

/** One call's worth. The rest, and the accounts below these, are named by their id. */
const MOST_LISTED = 100;
/** No account has this id. */
const BY_ID = "";

export interface AccountDraft {
  /** Undefined when the account is named by `typedId`. */
  listed: Account | undefined;
  typedId: string;
}

export function accountIdOf({ listed, typedId }: AccountDraft): string {
  return listed?.id ?? typedId.trim();
}

/** Offers `top` and the accounts below it. */
export function AccountField({ top, value, onChange }: Bound<AccountDraft> & { top: Account }): JSX.Element {
  const page = useLoad(top.id, () => api("listAccounts", { query: { parent_id: top.id, limit: MOST_LISTED } }));
  const accounts = [top, ...(page.value?.data ?? []).toSorted((a, b) => a.name.localeCompare(b.name))];
  const options: Options<string> = [
    ...accounts.map(({ id, name }): [string, string] => [id, name === id ? id : `${name} (${id})`]),
    [BY_ID, "Another account, by its ID"],
  ];
  return (
    <div class="columns">
      <SelectField
        label="Account"
        options={options}
        value={value.listed?.id ?? BY_ID}
        onChange={(chosen) => onChange({ ...value, listed: accounts.find(({ id }) => id === chosen) })}
      />
      {!value.listed && (
        <TextField
          label="Account ID"
          name="account_id"
          required
          isCode
          value={value.typedId}
          onChange={(typedId) => onChange({ ...value, typedId })}
        />
      )}
    </div>
  );
}
