/** What a source means by its columns. */
import type { Use } from "../columns.ts";

export type KeyKind = "hash" | "plaintext";

export interface Conventions {
  /** Its name in a sentence. */
  title: string;
  /** What its column `key` or `value` holds. */
  keyIs?: KeyKind;
  /** Its own columns, by their plain names. Any other is read by its documented name. */
  columns?: Record<string, Use>;
  /** Set if it compares permissions letter for letter, and a key without any fails every such check. */
  hasPlainPermissions?: boolean;
  /** Set if a rate limit's window, as a plain number, is known to be milliseconds. */
  hasWindowsInMs?: boolean;
  /** How to get an export that has hashes or tokens. */
  withoutSecrets?: string;
}
