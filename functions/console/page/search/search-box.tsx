/** The search box in every screen's header. Its results open below it, so a search has no address of its own. */
import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { withoutHeader } from "../pasted.ts";
import { useShared } from "../state.ts";
import { followArrows } from "../ui/arrows.ts";
import { Icon } from "../ui/icons.tsx";
import { focusSearch, query, SEARCH_BOX_ID } from "./query.ts";
import { Results } from "./results.tsx";

function focusOnSlash(event: KeyboardEvent): void {
  const isTyping = (event.target as Element).closest("input, textarea, select, dialog");
  if (event.key !== "/" || event.ctrlKey || event.metaKey || isTyping) return;
  event.preventDefault();
  focusSearch();
}

export function SearchBox(): JSX.Element {
  const typed = useShared(query);
  const text = withoutHeader(typed);
  const box = useRef<HTMLElement>(null);
  const [isOpen, setOpen] = useState(false);

  useLayoutEffect(() => {
    // Safari gives a clicked link no focus, so closing when the box loses it would swallow the click on a result.
    const openIfInside = ({ target }: Event): void => setOpen(box.current?.contains(target as Node) ?? false);
    const listening = new AbortController();
    addEventListener("focusin", openIfInside, { signal: listening.signal });
    addEventListener("pointerdown", openIfInside, { signal: listening.signal });
    addEventListener("keydown", focusOnSlash, { signal: listening.signal });
    return () => listening.abort();
  }, []);

  function onKeyDown(event: KeyboardEvent): void {
    followArrows(event, box.current?.querySelectorAll<HTMLElement>("input, a, button") ?? []);
    if (event.key === "Enter" && event.target instanceof HTMLInputElement) box.current?.querySelector("a")?.focus();
    if (event.key !== "Escape") return;
    query.set("");
    focusSearch();
  }

  return (
    <search ref={box} class="search finder" aria-label="Keys and accounts" onKeyDown={onKeyDown}>
      <Icon name="search" />
      {/* With autocomplete on, the browser would save the text with the tab's history. A spelling check may send it away. */}
      <input
        id={SEARCH_BOX_ID}
        type="search"
        aria-label="Search"
        aria-keyshortcuts="/"
        placeholder="Search, or paste a token"
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        value={typed}
        onInput={(event) => query.set(event.currentTarget.value)}
      />
      {typed === "" && <kbd>/</kbd>}
      {isOpen && text !== "" && <Results text={text} />}
    </search>
  );
}
