import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Key, RefusedCheck } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { api } from "../session/session.ts";
import { type Column, Table, wholeList } from "../ui/table.tsx";
import { Absent, Prefix, Time } from "../ui/values.tsx";
import { reasonLabel, reasonMeaning } from "../usage/reasons.ts";

const SHOWN_AT_FIRST = 5;

const COLUMNS: Column<RefusedCheck & { id: string }>[] = [
  {
    title: "Reason",
    kind: "lead",
    cell: ({ reason }) => (
      <>
        <strong>{reasonLabel(reason)}</strong>
        <p class="hint wraps">{reasonMeaning(reason)}</p>
      </>
    ),
  },
  { title: "Request", kind: "wide", cell: ({ route }) => (route ? <code class="text">{route}</code> : <Absent />) },
  { title: "From", cell: ({ source_ip }) => (source_ip ? <code>{source_ip}</code> : <Absent />) },
  { title: "Token", cell: ({ token_prefix }) => <Prefix of={token_prefix} /> },
  { title: "When", kind: "wide", cell: ({ at }) => <Time at={at} as="moment" /> },
];

export function Refusals({ of: { id } }: { of: Key }): JSX.Element {
  const { value, error } = useLoad(id, () => api("listRefusals", { id }));
  const [isWhole, setWhole] = useState(false);
  const count = value?.data.length ?? 0;
  const rows = value?.data.slice(0, isWhole ? count : SHOWN_AT_FIRST).map((row, place) => ({ ...row, id: `${place}` }));
  return (
    <section>
      <div class="section-head">
        <h2>Latest refusals</h2>
        {count > SHOWN_AT_FIRST && (
          <button type="button" class="plain" onClick={() => setWhole(!isWhole)}>
            {isWhole ? "Show fewer" : `Show all ${count}`}
          </button>
        )}
      </div>
      <Table
        what="refusals"
        pages={wholeList(rows, error)}
        columns={COLUMNS}
        empty={<p class="muted">None recorded. A mistyped token belongs to no key, so it wouldn't show here.</p>}
      />
    </section>
  );
}
