/** Loading what a screen shows, and loading it again after a change. */
import { useLayoutEffect, useState } from "preact/hooks";
import { Shared, useShared } from "../state.ts";
import type { Page } from "./types.ts";

const PAGE_SIZE = 20;
/** A filter that matches little could otherwise read a whole account before it showed anything. */
const MOST_CALLS_FOR_A_PAGE = 10;

const revision = new Shared(0);

/** Loads everything on the screen again. What is there stays until its replacement arrives. */
export function refresh(): void {
  revision.set(revision.get() + 1);
}

/** With neither `value` nor `error`, it is loading. */
export interface Loaded<T> {
  value?: T;
  error?: Error;
}

/** `subject` names what `load` fetches: when it changes, the old value is dropped. */
export function useLoad<T>(subject: string, load: () => Promise<T>): Loaded<T> {
  const [last, setLast] = useState<Loaded<T> & { subject?: string; revision?: number }>({});
  const now = useShared(revision);
  useLayoutEffect(() => {
    let isWanted = true;
    load().then(
      (value) => isWanted && setLast({ subject, value }),
      (error) => isWanted && setLast({ subject, error, revision: now }),
    );
    return () => {
      isWanted = false;
    };
  }, [subject, now]);
  const isOutdated = last.subject !== subject || (last.error && last.revision !== now);
  return isOutdated ? {} : last;
}

type FetchPage<Row> = (paging: { limit: number; cursor: string | undefined }) => Promise<Page<Row>>;

export interface Pages<Row> extends Loaded<Page<Row>> {
  number: number;
  previous: (() => void) | undefined;
  next: (() => void) | undefined;
}

/** The API's filtered pages can be short or empty before the last, so one of ours may take several. */
export async function fullPage<Row>(fetchPage: FetchPage<Row>, from: string | undefined): Promise<Page<Row>> {
  const data: Row[] = [];
  let cursor = from;
  for (let calls = 0; calls < MOST_CALLS_FOR_A_PAGE; calls++) {
    const page = await fetchPage({ limit: PAGE_SIZE - data.length, cursor });
    data.push(...page.data);
    cursor = page.next_cursor ?? undefined;
    if (cursor === undefined || data.length === PAGE_SIZE) break;
  }
  return { data, next_cursor: cursor ?? null };
}

/**
 * The cursors that lead to the page are kept in the history entry, so Back and Reload return to it. `complete` may add
 * to a page's rows before they are shown.
 */
export function usePages<Row>(
  subject: string,
  fetchPage: FetchPage<Row>,
  complete = async (rows: Row[]): Promise<Row[]> => rows,
): Pages<Row> {
  const [, redraw] = useState({});
  const cursors: string[] = history.state?.subject === subject ? history.state.cursors : [];
  const loaded = useLoad(`${subject} ${cursors.at(-1)}`, async () => {
    const page = await fullPage(fetchPage, cursors.at(-1));
    return { ...page, data: await complete(page.data) };
  });
  const following = loaded.value?.next_cursor;
  const turnTo = (trail: string[]): void => {
    history.replaceState({ subject, cursors: trail }, "");
    redraw({});
  };
  return {
    ...loaded,
    number: cursors.length + 1,
    previous: cursors.length > 0 ? () => turnTo(cursors.slice(0, -1)) : undefined,
    next: following ? () => turnTo([...cursors, following]) : undefined,
  };
}

export function returnToFirstPage(): void {
  history.replaceState(null, "");
}
