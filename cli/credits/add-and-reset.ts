import type { Idempotent, Keyward } from "../../provider/client/index.ts";
import { counted, type OutputFlags, printOutcome } from "../terminal/output.ts";

type Noun = "key" | "account";
type Flags = OutputFlags & Idempotent;

export async function addCreditsTo(
  client: Keyward,
  noun: Noun,
  id: string,
  flags: Flags & { add: number },
): Promise<void> {
  const outcome = await client[`${noun}s`].addCredits(id, flags.add, { idempotencyKey: flags.idempotencyKey });
  printOutcome(outcome, `The ${noun} ${id} has ${counted(outcome.credits, "credit")}.`, flags);
}

export async function resetUsageOf(client: Keyward, noun: Noun, id: string, flags: Flags): Promise<void> {
  await client[`${noun}s`].resetUsage(id, { idempotencyKey: flags.idempotencyKey });
  printOutcome({ success: true }, `Reset the usage of ${noun} ${id}.`, flags);
}
