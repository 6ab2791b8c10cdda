export const EXIT = { no: 1, usage: 2, refused: 3, notFound: 4, conflict: 5, unavailable: 6 } as const;

export const EXIT_CODES_HELP = `Exit codes:
  0  success
  1  a check failed: verify, audit, scan, import or doctor found something,
     search found nothing, revoke-keys left a key, or dev can't start
  2  a bad flag, value, file or environment variable, or several keys match
  3  the credential was refused, or may not do this
  4  no such key, token, account or trust
  5  a conflict, such as an account at its key limit
  6  the service can't be reached, failed, or needs upgrading`;

/** Something that the user gave is wrong. The message never repeats a value that could be a secret. */
export class UsageError extends Error {
  override readonly name: string = "UsageError";
  /** Printed below the message, such as a table of the keys that the user may have meant. */
  readonly lines: string[];

  constructor(message: string, lines: string[] = []) {
    super(message);
    this.lines = lines;
  }
}

export function causeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? (error as Error).message;
}

/** When a reader such as `head` leaves, the work still finishes: it may be revoking keys, or cleaning up. */
export function outliveReaders(): void {
  process.stderr.on("error", () => {});
  process.stdout.on("error", () => {});
  process.stdout.once("error", (error) => {
    if (causeOf(error) === "EPIPE") return;
    process.stderr.write(`keyward: Can't write the output (${causeOf(error)}).\n`);
    process.exitCode ||= EXIT.usage;
  });
}
