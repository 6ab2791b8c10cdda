/**
 * A new tab starts with empty `sessionStorage`, so the tab in which its link was opened hands it the session. Any page
 * of this origin could ask, so a tab answers only once, for the address of a link that was opened moments ago.
 */
import { HOME, navigate } from "../router.tsx";
import { access, resume, type Stored, session, signOut, store } from "./session.ts";

/** Time enough to choose from a link's context menu. */
const OFFER_MS = 30_000;

type Message =
  { kind: "ask"; href: string } | { kind: "answer"; href: string; stored: Stored } | { kind: "signOut"; actor: string };

const channel = new BroadcastChannel("keyward");
const post = (message: Message): void => channel.postMessage(message);

let offers: { href: string; until: number }[] = [];
let askedFor: string | undefined;

function offer(event: MouseEvent): void {
  const link = (event.target as Element).closest("a");
  // A link that the router followed opens no tab.
  if (link && !event.defaultPrevented) offers.push({ href: link.href, until: Date.now() + OFFER_MS });
}

function takeOffer(href: string): boolean {
  offers = offers.filter(({ until }) => until > Date.now());
  const place = offers.findIndex((one) => one.href === href);
  return place >= 0 && offers.splice(place, 1).length > 0;
}

function receive({ data: message }: MessageEvent<Message>): void {
  const now = access.get();
  if (now.state === "out" && message.kind === "answer" && message.href === askedFor) {
    store(message.stored);
    void resume();
  }
  if (now.state !== "in") return;
  const { credential, me } = now.session;
  if (message.kind === "ask" && takeOffer(message.href)) {
    post({ kind: "answer", href: message.href, stored: { credential, me } });
  }
  if (message.kind === "signOut" && message.actor === me.actor) signOut("You signed out in another tab.");
}

/** Call it once, after the tab has looked for a session of its own. */
export function joinOtherTabs(): void {
  for (const type of ["click", "auxclick", "contextmenu"] as const) addEventListener(type, offer);
  channel.addEventListener("message", receive);
  if (access.get().state !== "out") return;
  askedFor = location.href;
  // A tab that has had a session, and ended it, takes no other unasked.
  access.listen(() => {
    askedFor = undefined;
  });
  post({ kind: "ask", href: askedFor });
}

/** Signing out also ends the same person's session in other tabs, which they may have forgotten. */
export function leave(): void {
  if (access.get().state === "in") post({ kind: "signOut", actor: session().me.actor });
  signOut();
  navigate(HOME);
}
