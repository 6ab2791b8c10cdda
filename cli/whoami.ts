import { type Identity, Keyward } from "../provider/client/index.ts";
import { scopeText, timeText } from "./terminal/format-values.ts";
import { type Columns, type OutputFlags, printRecord } from "./terminal/output.ts";

const FIELDS: Columns<Identity & { url: string }> = {
  Service: (me) => me.url,
  Kind: (me) => me.kind,
  Name: (me) => me.name,
  Actor: (me) => me.actor,
  Account: (me) => me.account_id,
  Role: (me) => me.role,
  Scope: (me) => scopeText(me.scope),
  Environment: (me) => me.environment,
  Expires: (me) => timeText(me.expires_at) ?? "never",
  "Max key lifetime": (me) => me.max_key_lifetime,
};

export async function whoami(flags: OutputFlags): Promise<void> {
  const client = new Keyward();
  printRecord({ ...(await client.whoami()), url: client.url }, FIELDS, flags);
}
