/** What is being searched for. It may be a whole token, so it is kept in memory and nowhere else. */
import { address } from "../router.tsx";
import { access } from "../session/session.ts";
import { Shared } from "../state.ts";

export const SEARCH_BOX_ID = "search";

export const query: Shared<string> = new Shared("");

address.listen(() => query.set(""));
access.listen(({ state }) => state === "in" || query.set(""));
// The browser may keep a page that was left in memory, and show it again on Back.
addEventListener("pagehide", () => query.set(""));

export function focusSearch(): void {
  document.getElementById(SEARCH_BOX_ID)?.focus();
}
