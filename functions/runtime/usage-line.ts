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
  /** `fallback_macs` has a signature for each entry of `LEFT_OUT`. Release 0.2 neither writes nor reads it. */
  usage: Use & { fallback_macs?: string[] };
  /** Signs all of `usage`, as it is written in the line. */
  usage_mac: string;
}

/** The CloudWatch Logs filter that picks these lines. */
export const USAGE_FILTER = '{ $.usage_mac = "*" }';

/** Undefined where no subscription watches this function's log. */
export function usageSecret(): KeyObject | undefined {
  const secret = process.env[VARIABLE.usageSecret];
  return secret ? createSecretKey(Buffer.from(secret)) : undefined;
}

/**
 * A CloudWatch data protection policy masks text on its way to the usage function, which breaks the line's signature.
 * It most often masks the caller's address, and may mask any of a refusal's texts. So a refusal is also signed with
 * each of these sets of texts left out, and is counted with as much as still matches a signature.
 */
const LEFT_OUT = [{ source_ip: null }, { source_ip: null, route: null, token_prefix: null }];

function fallbacksOf(use: Use): Use[] {
  const { refusal } = use;
  return refusal ? LEFT_OUT.map((blanks) => ({ ...use, refusal: { ...refusal, ...blanks } })) : [];
}

function macOf(usage: object, secret: KeyObject): string {
  return createHmac("sha256", secret).update(JSON.stringify(usage)).digest("base64url").slice(0, 22);
}

/** A backend may log whatever a caller sends it, so only a line that is signed counts. */
export function signed(use: Use, secret: KeyObject): SignedUse {
  const usage = use.refusal ? { ...use, fallback_macs: fallbacksOf(use).map((one) => macOf(one, secret)) } : use;
  return { usage, usage_mac: macOf(usage, secret) };
}

function isSigned(usage: object, mac: unknown, secret: KeyObject): boolean {
  try {
    return typeof mac === "string" && timingSafeEqual(Buffer.from(mac), Buffer.from(macOf(usage, secret)));
  } catch {
    // The signature has the wrong length, or the line is nested too deep to be written out again.
    return false;
  }
}

/** Whether a line claims to be usage, whoever wrote it and whatever has happened to it since. */
export function claimsUse(line: string): boolean {
  return line.includes('"usage_mac"');
}

/** What a line says that was signed with this secret. Undefined if that is nothing. */
export function useIn(line: string, secret: KeyObject): Use | undefined {
  const json = parseJson(line);
  const { usage, usage_mac } = "value" in json && isObject(json.value) ? json.value : ({} as Record<string, unknown>);
  if (!isObject(usage)) return undefined;
  const { fallback_macs, ...use } = usage as unknown as SignedUse["usage"];
  if (isSigned(usage, usage_mac, secret)) return use;
  return fallbacksOf(use).find((fallback, index) => isSigned(fallback, fallback_macs?.[index], secret));
}
