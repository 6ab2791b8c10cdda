import { useLayoutEffect, useState } from "preact/hooks";
import type { Page, SearchResult } from "../api/types.ts";
import { fullPage } from "../api/use-load.ts";
import { api } from "../session/session.ts";

/** Long enough that a word is one call rather than one for each letter. */
const TYPING_PAUSE_MS = 200;

interface Found extends Page<SearchResult> {
  text: string;
  error?: Error;
}

export interface Search {
  rows: SearchResult[];
  isBusy: boolean;
  error: Error | undefined;
  /** Reads on where there may be more, or tries again after an error. */
  more: (() => void) | undefined;
}

/** Unlike `usePages`, this keeps nothing in the history entry, since the text may be a token. */
export function useSearch(text: string): Search {
  const nothing: Found = { text, data: [], next_cursor: null };
  const [last, setLast] = useState<Found & { round: number }>();
  const [round, setRound] = useState(0);
  const found = last?.text === text ? last : nothing;

  useLayoutEffect(() => {
    let isWanted = true;
    // What an earlier text found is dropped, so that going back to that text starts afresh.
    if (found === nothing) setLast(undefined);
    async function read(): Promise<void> {
      const from = found.next_cursor ?? undefined;
      const next = await fullPage((paging) => api("search", { body: { query: text, ...paging } }), from).then(
        ({ data, next_cursor }) => ({ text, data: [...found.data, ...data], next_cursor }),
        (error: Error) => ({ ...found, error }),
      );
      if (isWanted) setLast({ ...next, round });
    }
    const timer = setTimeout(read, found === nothing ? TYPING_PAUSE_MS : 0);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [text, round]);

  const isBusy = found === nothing || last?.round !== round;
  return {
    rows: found.data,
    isBusy,
    error: isBusy ? undefined : found.error,
    more: found.next_cursor || found.error ? () => isBusy || setRound(round + 1) : undefined,
  };
}
