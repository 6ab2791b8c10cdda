/** What a client does after a lost reply. It imports nothing, since the console's page is built with it. */

const MOST_TRIES = 5;

/**
 * A token is shown only once, so one whose reply was lost is replaced, and with no overlap, since nobody uses it.
 * `rotate` must send each call under a new idempotency key. Then `already_done` means that this reply was lost too.
 */
export async function replaceUnseenToken<Issued>(
  rotate: (body: { overlap: string }) => Promise<Issued>,
  isAlreadyDone: (error: unknown) => boolean,
): Promise<Issued> {
  for (let tries = 1; ; tries++) {
    try {
      return await rotate({ overlap: "0s" });
    } catch (error) {
      if (!isAlreadyDone(error) || tries === MOST_TRIES) throw error;
    }
  }
}
