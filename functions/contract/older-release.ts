/** The credits in a key's or an account's usage. A service of 0.2 gives no `balance`, and tells them only while it is prepaid. */
export function creditsOf(usage: { balance?: number; remaining: { credits?: number | null } }): number {
  return usage.balance ?? usage.remaining.credits ?? 0;
}
