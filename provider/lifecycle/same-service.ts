/** Makes sure that a stack still talks to the service in which its record was made. */
import type { Session } from "./session.ts";
import type { Origin } from "./state.ts";

/** The service that the session talks to, and the account of its credential. */
export async function originOf(session: Session): Promise<Origin> {
  const { service_id, account_id } = await session.identity();
  return { serviceId: service_id, serviceUrl: session.client.url, writtenFrom: account_id };
}

/**
 * Throws if the record was made in another service. This is an error and not a replacement, so that one stray variable
 * can't hand a stack's dependents another service's keys.
 */
export async function assertSameService(session: Session, noun: string, id: string, was: Origin): Promise<void> {
  const now = await originOf(session);
  if (now.serviceId === was.serviceId) return;
  throw new Error(
    `The ${noun} ${id} belongs to the service ${was.serviceId}, last seen at ${was.serviceUrl}, but ` +
      `${now.serviceUrl} is a different service, ${now.serviceId}. Point the stack back at the first. To move, destroy ` +
      "the resource there or, if that service no longer exists, forget it with `pulumi state delete`.",
  );
}
