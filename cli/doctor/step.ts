/** One thing that `doctor` tries, and what to check when it fails. */
import { KeywardError, type KeywardErrorCode } from "../../provider/client/index.ts";

export interface Step {
  name: string;
  /** Resolves to what was shown. */
  run(): Promise<string>;
  /** What to check when the service fails or answers wrongly here. */
  check: string;
  /** Set where later steps can still tell something new after this one has failed. */
  standsAlone?: boolean;
}

/** Something answered, but wrongly. `check` is the likely cause, where the answer itself points to one. */
export class WrongAnswer extends Error {
  readonly check: string | undefined;

  constructor(message: string, check?: string) {
    super(message);
    this.check = check;
  }
}

/** The step can't be tried with this service or credential, which is no failure. The message says why. */
export class NotApplicable extends Error {}

export const LOGS = "Read the API function's log in CloudWatch.";

const CHECK_BY_CODE: Partial<Record<KeywardErrorCode, string>> = {
  not_configured: "Set KEYWARD_URL to the stack's url output, and KEYWARD_TOKEN to its rootKey or another admin key.",
  unreachable: "Compare KEYWARD_URL with the stack's url output. For a custom domain, check its DNS and certificate.",
  route_not_found: "KEYWARD_URL must end before /v1, and the service must be as new as this CLI.",
  invalid_credentials:
    "The credential must be this service's: `pulumi stack output rootKey --show-secrets`. The API function's log has the reason.",
  forbidden: "Use the root key, or another credential with the role admin. `keyward whoami` shows what this one holds.",
  ip_not_allowed: "The credential is bound to other addresses. Run this from one of them, or use another credential.",
  key_limit_reached: "The account needs room for one more key. Revoke one, or raise its max_active_keys.",
};

export function whatToCheck(step: Pick<Step, "check">, error: unknown): string {
  if (error instanceof WrongAnswer) return error.check ?? step.check;
  if (!(error instanceof KeywardError)) return step.check;
  if (error.code !== "unexpected_reply") return CHECK_BY_CODE[error.code] ?? step.check;
  if (error.status === 429) return "The gateway is throttling. Check its limits, and who else is calling it.";
  if ((error.status ?? 0) >= 500) return `The function crashed or timed out, or the gateway may not invoke it. ${LOGS}`;
  return "KEYWARD_URL must be the stack's url output, with no /v1. Look for a proxy, firewall or redirect on the way.";
}
