const LOOK_EVERY_MS = 2000;

/** A Pulumi that is killed can't stop its plugins, and one left behind would go on listening, with an admin credential. */
export function exitWithParent(): void {
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || process.exit(1), LOOK_EVERY_MS).unref();
}
