/** The command may be newer than the service that it talks to. */
import { hasCode } from "../../provider/client/errors.ts";

export function isUnknownField({ message }: { message: string }): boolean {
  return message === "is not a known field";
}

/** The command sends only routes and fields of its own release, so a service that doesn't know one is older. */
export function needsUpgrade(error: unknown): boolean {
  if (hasCode(error, "route_not_found")) return true;
  return hasCode(error, "invalid_request") && error.details.some(isUnknownField);
}

/** The call's answer, or undefined if the service is too old for it. */
export async function ifOffered<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (needsUpgrade(error)) return undefined;
    throw error;
  }
}
