/** The table for a long-running server, whose credentials may come from ECS, EKS, EC2 or a profile. */
import { withDeadline } from "../../runtime/deadline.ts";
import { partsOfTable } from "./schema.ts";
import { Table } from "./table.ts";
import { connectionFromEnvironment, httpTransport } from "./transport/http-transport.ts";
import type { Credentials } from "./transport/sigv4.ts";

/** AWS's chain keeps what it fetched, and renews it before it expires. */
async function loadChain(region: string): Promise<() => Promise<Credentials>> {
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
  return defaultProvider({ clientConfig: { region } });
}

/** Undefined when the region isn't known. */
export function openServerTable(nameOrArn: string): Table | undefined {
  const region = partsOfTable(nameOrArn).region || process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION;
  if (!region) return undefined;
  const connection = connectionFromEnvironment(region);
  if (process.env.AWS_ACCESS_KEY_ID) return new Table(nameOrArn, httpTransport(connection));

  let chain: ReturnType<typeof loadChain> | undefined;
  let current: Credentials;
  const send = httpTransport({ ...connection, credentials: () => current });
  return new Table(nameOrArn, async (operation, input, timeoutMs) => {
    const endsAt = performance.now() + timeoutMs;
    chain ??= loadChain(region);
    const loading = chain;
    // The wait comes out of the call's own time, so that no call is sent after its request has been answered.
    current = await withDeadline(timeoutMs, async () => (await loading)()).catch((cause) => {
      throw new Error("AWS credentials could not be had.", { cause });
    });
    return send(operation, input, Math.max(1, Math.floor(endsAt - performance.now())));
  });
}
