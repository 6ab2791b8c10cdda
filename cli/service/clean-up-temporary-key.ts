/** What `run` and `doctor` share: each makes a key that must not outlive it. */
import { constants } from "node:os";
import { deadlineMs, durationMs } from "../../functions/rules/time.ts";
import { type CreateKeyInput, type Identity, Keyward } from "../../provider/client/index.ts";

export const ENDING_SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"];

/** Signals are held off while it works, so it gives up on a silent service sooner than usual. */
export function impatientClient(): Keyward {
  return new Keyward({ timeoutMs: 10_000, retries: 3 });
}

/** A signal that would end the process calls `onSignal` instead, until the function that this returns is called. */
export function holdSignals(onSignal: (signal: NodeJS.Signals) => void): () => void {
  for (const signal of ENDING_SIGNALS) process.on(signal, onSignal);
  return () => {
    for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  };
}

/** As a shell reports it. */
export function exitCodeAfter(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** The lifetime that is wanted, or the most that the principal may give, if that is less. */
export function expiryWithin(
  wanted: string,
  principal: Identity,
  hasRole: boolean,
): Pick<CreateKeyInput, "expires_at" | "expires_in"> {
  const most = principal.max_key_lifetime;
  if (most !== null && durationMs(most) < durationMs(wanted)) return { expires_in: most };
  const endsSooner = deadlineMs(principal.expires_at) < Date.now() + durationMs(wanted);
  return hasRole && principal.kind === "key" && endsSooner
    ? { expires_at: principal.expires_at }
    : { expires_in: wanted };
}
