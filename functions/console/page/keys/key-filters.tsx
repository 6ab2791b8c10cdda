/** The list's filters, which live in the address so that a filtered list can be linked to. */
import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { KEY_STATUSES } from "../../../rules/keys/key.ts";
import { parseDuration } from "../../../rules/time.ts";
import type { QueryInput } from "../api/types.ts";
import { holdsToken } from "../pasted.ts";
import { address, navigate } from "../router.tsx";
import { focusSearch, query } from "../search/query.ts";
import { session } from "../session/session.ts";
import { Icon } from "../ui/icons.tsx";
import { Segments } from "../ui/segments.tsx";
import * as words from "../words.ts";
import { CONCERNS } from "./concerns.ts";

export type Filters = Pick<QueryInput<"listKeys">, "status" | "group" | "older_than" | "unused_for" | "expires_within">;

export function filtersIn({ searchParams }: URL): Filters {
  const filters: Filters = {
    status: KEY_STATUSES.find((status) => status === searchParams.get("status")),
    group: searchParams.get("group") || undefined,
  };
  for (const { parameter } of Object.values(CONCERNS)) {
    const span = searchParams.get(parameter) ?? "";
    if (parseDuration(span) !== undefined) filters[parameter] = span;
  }
  return filters;
}

export function setFilters(filters: Filters): void {
  const given = new URLSearchParams(Object.entries(filters).filter(([, value]) => value));
  navigate(address.get().pathname + (given.size > 0 ? `?${given}` : ""), { replace: true });
}

function GroupFilter({ filters }: { filters: Filters }): JSX.Element {
  const [typed, setTyped] = useState("");
  useLayoutEffect(() => setTyped(filters.group ?? ""), [filters.group]);
  function type(box: HTMLInputElement): void {
    // A group goes into the address, so a token that was pasted into this box is moved to the search box.
    if (holdsToken(box.value, session().settings.key_format)) {
      const token = box.value;
      box.value = filters.group ?? "";
      setTyped(box.value);
      focusSearch();
      query.set(token);
      return;
    }
    setTyped(box.value);
    if (box.value === "") setFilters({ ...filters, group: undefined });
  }
  return (
    <div class="search">
      <Icon name="filter" />
      <input
        type="search"
        aria-label="Filter by group"
        placeholder="Filter by group"
        autocomplete="off"
        value={typed}
        onInput={(event) => type(event.currentTarget)}
        onChange={(event) => setFilters({ ...filters, group: event.currentTarget.value.trim() })}
      />
    </div>
  );
}

export function KeyFilters({ filters }: { filters: Filters }): JSX.Element {
  return (
    <search class="filters" aria-label="Filters">
      <Segments
        label="Status"
        options={[undefined, ...KEY_STATUSES].map((status) => [status, words.capitalised(status ?? "all")])}
        value={filters.status}
        onChange={(status) => setFilters({ ...filters, status })}
      />
      <div class="chips">
        {Object.values(CONCERNS).map((concern) => {
          const span = filters[concern.parameter];
          return (
            <button
              key={concern.parameter}
              type="button"
              class="chip"
              aria-pressed={span !== undefined}
              onClick={() => setFilters({ ...filters, [concern.parameter]: span ? undefined : concern.span })}
            >
              <Icon name={span ? "check" : "plus"} />
              {concern.words} {words.duration(span ?? concern.span)}
            </button>
          );
        })}
        <GroupFilter filters={filters} />
      </div>
    </search>
  );
}
