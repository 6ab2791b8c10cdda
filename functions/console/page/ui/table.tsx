import type { ComponentChildren, JSX } from "preact";
import type { Pages } from "../api/use-load.ts";
import { Empty, Failure, Loading } from "./states.tsx";

export interface Column<Row> {
  title: string;
  /** On a phone a row is a card: `lead` heads it, `menu` is in its corner and `wide` has a line to itself. */
  kind?: "lead" | "menu" | "wide";
  /** Left out on a phone, unless the cell holds a badge. */
  isMinor?: boolean;
  cell(row: Row): ComponentChildren;
}

interface TableProps<Row> {
  /** The rows, in the plural. */
  what: string;
  pages: Pages<Row>;
  columns: Column<Row>[];
  empty: JSX.Element;
  /** On a phone each row is two lines rather than a card, so that a long list can be scanned. */
  isDense?: boolean;
}

/** For rows that arrive all at once. */
export function wholeList<Row>(data: Row[] | undefined, error: Error | undefined): Pages<Row> {
  return { value: data && { data, next_cursor: null }, error, number: 1, previous: undefined, next: undefined };
}

function Rows<Row extends { id: string }>({ what, pages, columns, empty, isDense }: TableProps<Row>): JSX.Element {
  if (pages.error) return <Failure what={`the ${what}`} error={pages.error} />;
  if (!pages.value) return <Loading what={what} />;
  const rows = pages.value.data;
  if (rows.length === 0 && pages.next) {
    return <Empty icon="search" title="No matches yet" advice={`Choose Next to search older ${what}.`} />;
  }
  if (rows.length === 0 && pages.previous) {
    return <Empty icon="search" title={`No more ${what}`} advice="Choose Previous to go back." />;
  }
  if (rows.length === 0) return empty;
  return (
    <table class={isDense ? "rows dense" : "rows"}>
      <caption class="unseen">{what}</caption>
      <thead>
        <tr>
          {columns.map(({ title, kind }) => (
            <th key={title} scope="col">
              <span class={kind === "menu" ? "unseen" : undefined}>{title}</span>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={row.id}>
            {columns.map(({ title, kind, isMinor, cell }) => (
              <td key={title} class={isMinor ? "minor" : kind} data-title={title}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

interface PagerProps extends Pick<Pages<unknown>, "number" | "previous" | "next"> {
  what: string;
  isWaiting: boolean;
}

/** The paging buttons stay in place and focusable while a page loads, so the keyboard doesn't lose its place. */
export function Pager({ what, number, previous, next, isWaiting }: PagerProps): JSX.Element | null {
  if (!previous && !next && !isWaiting) return null;
  return (
    <nav class={previous || next ? "pager" : "pager waiting"} aria-label={`Pages of ${what}`}>
      <span class="muted" aria-live="polite">
        Page {number}
      </span>
      <button type="button" class="button" aria-disabled={!previous} onClick={previous}>
        Previous
      </button>
      <button type="button" class="button" aria-disabled={!next} onClick={next}>
        Next
      </button>
    </nav>
  );
}

export function Table<Row extends { id: string }>(props: TableProps<Row>): JSX.Element {
  const { number, previous, next, value } = props.pages;
  return (
    <div>
      <Rows {...props} />
      <Pager what={props.what} number={number} previous={previous} next={next} isWaiting={!value} />
    </div>
  );
}
