/** The keys or accounts that made the most requests, a page at a time. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { hasCode } from "../api/send.ts";
import type { Account, AccountTotal, KeyTotal } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { Link, paths } from "../router.tsx";
import { api } from "../session/session.ts";
import { Failure, Loading } from "../ui/states.tsx";
import { Pager } from "../ui/table.tsx";
import * as words from "../words.ts";
import { refusedIn, requestsIn } from "./counts.ts";
import { type Range, spanOf } from "./ranges.ts";

/** Each row's name takes a call of its own. */
const PAGE_SIZE = 10;
/** The API ranks at most 1,000. */
const LAST_PAGE = 100;

type Total = KeyTotal | AccountTotal;

interface Named {
  name: string;
  note?: string;
  to?: string;
}

interface BusiestProps {
  title: string;
  account: Account;
  by: "key" | "account";
  range: Range;
}

/** History outlives a key or account, so a row may have nothing left to name it by. */
async function nameOf(total: Total, within: Account, range: Range): Promise<Named> {
  const isKey = "key_id" in total;
  const id = isKey ? total.key_id : total.account_id;
  if (!isKey && id === within.id) return { name: within.name, note: "its own keys" };
  const to = `${isKey ? paths.key(id) : `${paths.account(id)}/usage`}?range=${range.name}`;
  try {
    if (!isKey) return { name: (await api("getAccount", { id })).name, note: id, to };
    const { name, account_id } = await api("getKey", { id });
    return { name, note: account_id === within.id ? undefined : `in ${account_id}`, to };
  } catch (error) {
    if (!hasCode(error, "key_not_found", "account_not_found")) return { name: id, to };
    return { name: isKey ? "Deleted key" : "Deleted account", note: id };
  }
}

interface Ranking {
  rows: (Total & Named)[];
  /** The requests of the busiest of all, whose bar is full. */
  most: number;
  hasMore: boolean;
}

/** The API has no cursor for totals, so a later page is the end of a longer list. */
async function load({ account, by, range }: BusiestProps, page: number): Promise<Ranking> {
  const query = { account_id: account.id, by, limit: page * PAGE_SIZE, ...spanOf(range) };
  const { data, truncated } = await api("getUsage", { query });
  const shown = (data as Total[]).slice((page - 1) * PAGE_SIZE);
  return {
    rows: await Promise.all(shown.map(async (total) => ({ ...total, ...(await nameOf(total, account, range)) }))),
    most: data[0] ? requestsIn(data[0]) : 0,
    hasMore: truncated === true && page < LAST_PAGE,
  };
}

function Rows({ title, rows, most }: Ranking & { title: string }): JSX.Element {
  if (rows.length === 0) return <p class="muted">None made a request in this time.</p>;
  return (
    <table class="figures ranking">
      <caption class="unseen">{title}</caption>
      <thead>
        <tr>
          <th scope="col">Name</th>
          <th scope="col">Passed</th>
          <th scope="col">Refused</th>
        </tr>
      </thead>
      <tbody>
        {rows.map((row, place) => (
          <tr key={place}>
            <th scope="row">
              {row.to ? (
                <Link class="name" to={row.to}>
                  {row.name}
                </Link>
              ) : (
                <span class="name">{row.name}</span>
              )}{" "}
              {row.note !== row.name && <span class="hint">{row.note}</span>}
              <span class="share" aria-hidden="true">
                {row.valid > 0 && <span class="passed" style={{ width: `${(100 * row.valid) / most}%` }} />}
                {refusedIn(row) > 0 && <span class="refused" style={{ width: `${(100 * refusedIn(row)) / most}%` }} />}
              </span>
            </th>
            <td>{words.number(row.valid)}</td>
            <td>{words.number(refusedIn(row))}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Busiest(props: BusiestProps): JSX.Element {
  const { title, account, range } = props;
  const [page, setPage] = useState(1);
  const { value, error } = useLoad(`${account.id} ${range.name} ${page}`, () => load(props, page));
  const what = title.toLowerCase();
  return (
    <section>
      <h2>{title}</h2>
      {error && <Failure what={`the ${what}`} error={error} />}
      {value ? <Rows title={title} {...value} /> : !error && <Loading what={what} />}
      <Pager
        what={what}
        number={page}
        isWaiting={!value}
        previous={page > 1 ? () => setPage(page - 1) : undefined}
        next={value?.hasMore ? () => setPage(page + 1) : undefined}
      />
    </section>
  );
}
