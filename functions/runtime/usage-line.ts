/**
 * The part of a log line that usage history is made from. It carries running totals and not one count, so a line that
 * is delivered twice or late adds nothing, and a later line makes up for one that was lost.
 */
import { createHmac, createSecretKey, type KeyObject, timingSafeEqual } from "node:crypto";
import type { Lineage } from "../rules/accounts/account.ts";
import { isObject } from "../rules/json-values.ts";
import type { Counts } from "../rules/usage-history.ts";
import { VARIABLE } from "./configuration.ts";
import { parseJson } from "./text.ts";

/** The usage function may be of another release than the function that logs, so fields are only ever added. */
export interface Use {
  /** Names one instance's counting of one key in one hour. */
  tally: string;
  /** That tally so far, with this check in it. */
  totals: Counts;
  at: number;
  key_id: string;
  lineage: Lineage;
  token_id: string;
  /** Set for a check that was refused. */
  refusal?: { reason: string; route: string | null; source_ip: string | null; token_prefix: string | null } | undefined;
}

export interface SignedUse {
  usage: Use;
  usage_mac: string;
}

/** The CloudWatch Logs filter that picks these lines. */
export const USAGE_FILTER = '{ $.usage_mac = "*" }';

/** Undefined where no subscription watches this function's log. */
export function usageSecret(): KeyObject | undefined {
  const secret = process.env[VARIABLE.usageSecret];
  return secret ? createSecretKey(Buffer.from(secret)) : undefined;
}

/** A backend may log whatever a caller sends it, so only a line that is signed counts. */
export function signed(usage: Use, secret: KeyObject): SignedUse {
  return {
    usage,
    usage_mac: createHmac("sha256", secret).update(JSON.stringify(usage)).digest("base64url").slice(0, 22),
  };
}

/** Undefined for any line but one that was signed with this secret. */
export function useIn(line: string, secret: KeyObject): Use | undefined {
  const json = parseJson(line);
  const { usage, usage_mac } = "value" in json && isObject(json.value) ? json.value : ({} as Record<string, unknown>);
  if (!isObject(usage) || typeof usage_mac !== "string") return undefined;
  const use = usage as unknown as Use;
  try {
    return timingSafeEqual(Buffer.from(usage_mac), Buffer.from(signed(use, secret).usage_mac)) ? use : undefined;
  } catch {
    // The signature has the wrong length, or the line is nested too deep to be written out again.
    return undefined;
  }
}
