/** The tokens of a key that still work: the current one, and those that a rotation left an overlap. */
import type { JSX } from "preact";
import type { Key, KeyToken } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { FormDialog } from "../forms/form-dialog.tsx";
import { isOwnKey, mayChangeKey } from "../session/rights.ts";
import { api, session } from "../session/session.ts";
import { dialog } from "../ui/dialog.tsx";
import { Notice } from "../ui/states.tsx";
import { type Column, Table, wholeList } from "../ui/table.tsx";
import { Absent, Badge, Prefix, Time } from "../ui/values.tsx";
import * as words from "../words.ts";

type Row = KeyToken & { isCurrent: boolean };

export function tokenName({ id, prefix }: KeyToken): string {
  return prefix ? `${prefix}…` : id;
}

function EndToken({ of: key, token }: { of: Key; token: KeyToken }): JSX.Element {
  const mayBeInUse = isOwnKey(key) && session().credential.token.startsWith(token.prefix ?? "");
  async function end(): Promise<string> {
    await api("endToken", { id: key.id, tokenId: token.id, body: {} });
    return "Token ended.";
  }
  return (
    <FormDialog title={`End the token ${tokenName(token)}?`} verb="End token" isDanger work={end}>
      <p>
        Requests with this token will be refused from now on. The key's other tokens keep working. This can't be undone.
      </p>
      <p class="muted">
        {token.last_used_at ? `It was last used ${words.fromNow(token.last_used_at)}.` : "No use of it is recorded."}
      </p>
      {mayBeInUse && <Notice tone="warning">If you signed in with this token, this ends your session.</Notice>}
    </FormDialog>
  );
}

const COLUMNS: Column<Row>[] = [
  {
    title: "Token",
    kind: "lead",
    cell: ({ id, prefix, isCurrent }) => (
      <span class="tagged">
        {prefix ? <Prefix of={prefix} /> : <code title="Its prefix wasn't recorded, so this is its ID.">{id}</code>}
        {isCurrent ? <Badge tone="info">Current</Badge> : <Badge tone="warning">Earlier</Badge>}
      </span>
    ),
  },
  {
    title: "Last used",
    // An older release's checks don't say which token they saw, so a missing time doesn't prove that it was never used.
    cell: ({ last_used_at: at }) => (at ? <Time at={at} as="fromNow" /> : <Absent>No use recorded</Absent>),
  },
  { title: "Ends", cell: ({ ends_at: at }) => (at ? <Time at={at} as="fromNow" /> : <Absent>Never</Absent>) },
  {
    title: "Issued",
    kind: "wide",
    cell: ({ issued_at: at }) => (at ? <Time at={at} as="moment" /> : <Absent>Not recorded</Absent>),
  },
];

export function Tokens({ of: key }: { of: Key }): JSX.Element {
  const { value, error } = useLoad(key.id, () => api("listTokens", { id: key.id }));
  const rows = value?.data.map((token, place) => ({ ...token, isCurrent: place === 0 }));
  const ending: Column<Row> = {
    title: "Actions",
    kind: "menu",
    cell: (token) =>
      !token.isCurrent && (
        <button
          type="button"
          class="button risky"
          aria-label={`End ${tokenName(token)}`}
          onClick={() => dialog.set(<EndToken of={key} token={token} />)}
        >
          End
        </button>
      ),
  };
  return (
    <section>
      <h2>Tokens</h2>
      <Table
        what="tokens"
        pages={wholeList(rows, error)}
        columns={mayChangeKey(key) ? [...COLUMNS, ending] : COLUMNS}
        empty={<p class="muted">None of its tokens works any more.</p>}
      />
    </section>
  );
}
