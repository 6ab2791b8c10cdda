/** Who is signed in. The credential is kept in `sessionStorage`, so it survives a reload and ends with the tab. */
import { deadlineMs, hasPassed } from "../../../rules/time.ts";
import { type Call, type CallName, type Credential, hasCode, send } from "../api/send.ts";
import type { Account, Identity, Reply, Settings } from "../api/types.ts";
import { Shared } from "../state.ts";

const STORED = "keyward.credential";
/** Longer than the service's allowance for a JWT's clock. */
const RECHECK_AFTER_EXPIRY_MS = 10_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface Session {
  credential: Credential;
  me: Identity;
  account: Account;
  settings: Settings;
}

export type Stored = Pick<Session, "credential" | "me">;

export type Access =
  | { state: "opening" }
  | { state: "unavailable"; error: Error }
  | { state: "out"; reason?: string; account?: string }
  | { state: "in"; session: Session };

export const access: Shared<Access> = new Shared<Access>({ state: "opening" });

let latest: Session | undefined;
let expiryTimer: number | undefined;

/** For the screens behind sign-in. One may draw once more as the session ends, so it gets the last there was. */
export function session(): Session {
  if (!latest) throw new Error("Nobody has signed in.");
  return latest;
}

/** A credential that can't use the console, as opposed to a service that didn't answer. */
class Refused extends Error {}

function whyInvalid({ account }: Credential, before: Identity | undefined): string {
  if (before && hasPassed(before.expires_at, Date.now())) {
    return account ? "Your session expired. Sign in again." : "Your key expired. Sign in with another.";
  }
  if (before) {
    return account
      ? `Your access to the account ${account} has ended. Sign in again, or ask one of its admins.`
      : "Your key no longer works: it was revoked, rotated or disabled, or its account was. Sign in with another.";
  }
  return account
    ? `The account ${account} doesn't let you in. Check its ID, or ask one of its admins to add a trust for you.`
    : "That key isn't valid. Check that you copied all of it, and that it is still active.";
}

async function identify(credential: Credential, before: Identity | undefined): Promise<Identity> {
  const me = await send(credential, "whoami").catch((error) => {
    if (hasCode(error, "invalid_credentials")) throw new Refused(whyInvalid(credential, before));
    throw hasCode(error, "ip_not_allowed") ? new Refused(`${error.message} Sign in from another network.`) : error;
  });
  if (me.role === "viewer" || me.role === "admin") return me;
  const held = me.role === null ? "no role" : `the role ${me.role}`;
  const holder = credential.account ? "your sign-in" : "this key";
  throw new Refused(`The console needs the role viewer or admin, and ${holder} has ${held}. Ask an admin for one.`);
}

export function store(stored: Stored): void {
  sessionStorage.setItem(STORED, JSON.stringify(stored));
}

function begin(started: Session): void {
  const { credential, me } = started;
  latest = started;
  store({ credential, me });
  access.set({ state: "in", session: started });
  // The service judges the expiry, since this machine's clock may be wrong.
  const wait = Math.max(deadlineMs(me.expires_at) - Date.now(), 0) + RECHECK_AFTER_EXPIRY_MS;
  clearTimeout(expiryTimer);
  expiryTimer = window.setTimeout(recheck, Math.min(wait, LONGEST_TIMER_MS));
}

/** Throws an error whose message is for the person signing in. `before` is who the credential last was. */
export async function signIn(credential: Credential, before?: Identity): Promise<void> {
  const me = await identify(credential, before);
  const [account, settings] = await Promise.all([
    send(credential, "getAccount", { id: me.account_id }),
    send(credential, "getSettings"),
  ]);
  begin({ credential, me, account, settings });
}

export function signOut(reason?: string): void {
  const account = latest?.credential.account;
  clearTimeout(expiryTimer);
  sessionStorage.removeItem(STORED);
  if (latest) latest = { ...latest, credential: { token: "" } };
  access.set({ state: "out", reason, account });
}

/** Picks up this tab's session after a reload. */
export async function resume(): Promise<void> {
  const stored: Stored | null = JSON.parse(sessionStorage.getItem(STORED) ?? "null");
  if (!stored) return signOut();
  access.set({ state: "opening" });
  try {
    await signIn(stored.credential, stored.me);
  } catch (error) {
    if (error instanceof Refused) signOut(error.message);
    else access.set({ state: "unavailable", error: error as Error });
  }
}

/** Asks the service what the credential holds now. A service that doesn't answer ends nobody's session. */
export async function recheck(): Promise<void> {
  const { credential, me: before } = session();
  const outcome = await identify(credential, before).catch((error: Error) => error);
  if (session().credential !== credential || access.get().state !== "in") return;
  if (outcome instanceof Refused) signOut(outcome.message);
  else begin({ ...session(), me: outcome instanceof Error ? before : outcome });
}

/** For someone who has rotated the key that they signed in with. */
export function continueWith(token: string): void {
  if (access.get().state === "in") begin({ ...session(), credential: { token } });
}

/** A call as whoever is signed in. A refusal may mean that the session has ended, or that its role has changed. */
export async function api<N extends CallName>(name: N, call?: Call<N>): Promise<Reply<N>> {
  try {
    return await send(session().credential, name, call);
  } catch (error) {
    if (hasCode(error, "invalid_credentials", "ip_not_allowed", "forbidden")) await recheck();
    throw error;
  }
}
