/**
 * Signature Version 4 for the one shape of request that DynamoDB takes. A general signer sorts and cleans headers, and
 * prepares its key, on every call, which was a fifth of a check's CPU.
 */
import { createHmac, createSecretKey, hash, type KeyObject } from "node:crypto";

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
}

/** Gives the request's headers as they are sent: a line for each. */
export type Signer = (operation: string, body: string, credentials: Credentials) => string;

const ALGORITHM = "AWS4-HMAC-SHA256";
const CONTENT_TYPE = "application/x-amz-json-1.0";

function signingKey(secret: string, scope: string): KeyObject {
  let key = Buffer.from(`AWS4${secret}`);
  for (const part of scope.split("/")) key = createHmac("sha256", key).update(part).digest();
  return createSecretKey(key);
}

export function signerFor({ host, pathname }: URL, region: string): Signer {
  let clock = { second: 0, date: "", scope: "" };
  let derived: { secret: string; scope: string; key: KeyObject } | undefined;
  // The path is escaped a second time for signing.
  const path = pathname.split("/").map(encodeURIComponent).join("/");

  return (operation, body, { accessKeyId, secretAccessKey: secret, sessionToken }) => {
    const second = Math.floor(Date.now() / 1000);
    if (second !== clock.second) {
      const date = new Date(second * 1000).toISOString().replace(/[-:]|\.000/g, "");
      clock = { second, date, scope: `${date.slice(0, 8)}/${region}/dynamodb/aws4_request` };
    }
    const { date, scope } = clock;
    if (derived?.secret !== secret || derived.scope !== scope)
      derived = { secret, scope, key: signingKey(secret, scope) };

    // A line break in either would start a header of its own.
    if ([accessKeyId, sessionToken].some((value) => value?.includes("\n") || value?.includes("\r")))
      throw new Error("The AWS credentials hold a line break.");
    const length = Buffer.byteLength(body);
    // The lines are in alphabetical order, as the signature needs them.
    const linesEndingIn = (end: string): string =>
      `content-length:${length}${end}content-type:${CONTENT_TYPE}${end}host:${host}${end}x-amz-date:${date}${end}` +
      `${sessionToken ? `x-amz-security-token:${sessionToken}${end}` : ""}x-amz-target:DynamoDB_20120810.${operation}${end}`;
    const names = `content-length;content-type;host;x-amz-date;${sessionToken ? "x-amz-security-token;" : ""}x-amz-target`;
    const request = hash("sha256", `POST\n${path}\n\n${linesEndingIn("\n")}\n${names}\n${hash("sha256", body)}`);
    const signature = createHmac("sha256", derived.key)
      .update(`${ALGORITHM}\n${date}\n${scope}\n${request}`)
      .digest("hex");
    const authorization = `${ALGORITHM} Credential=${accessKeyId}/${scope}, SignedHeaders=${names}, Signature=${signature}`;
    return `${linesEndingIn("\r\n")}authorization:${authorization}\r\n`;
  };
}
