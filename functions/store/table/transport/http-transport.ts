/** A signed request over a kept-alive socket. The SDK's request pipeline would be most of the cost of a check. */
import { requiredVariable } from "../../../runtime/configuration.ts";
import { fromWire, toWire } from "./dynamodb-json.ts";
import { poster } from "./http-client.ts";
import { type Credentials, signerFor } from "./sigv4.ts";
import { DynamoError, type Transport } from "./transport.ts";

export interface Connection {
  region: string;
  endpoint: string;
  credentials(): Credentials;
}

function regionalEndpoint(region: string): string {
  const domain = region.startsWith("cn-") ? "com.cn" : region.startsWith("eusc-") ? "eu" : "com";
  return `https://dynamodb.${region}.amazonaws.${domain}`;
}

/** Lambda gives a function its region and its role's credentials in the environment. */
export function connectionFromEnvironment(region: string = requiredVariable("AWS_REGION")): Connection {
  return {
    region,
    endpoint: process.env.AWS_ENDPOINT_URL_DYNAMODB || process.env.AWS_ENDPOINT_URL || regionalEndpoint(region),
    credentials: () => ({
      accessKeyId: requiredVariable("AWS_ACCESS_KEY_ID"),
      secretAccessKey: requiredVariable("AWS_SECRET_ACCESS_KEY"),
      sessionToken: process.env.AWS_SESSION_TOKEN,
    }),
  };
}

function resultOf(status: number, text: string): unknown {
  if (status === 200) return fromWire(JSON.parse(text));
  const body = text.startsWith("{") ? JSON.parse(text) : {};
  const type = String(body.__type ?? `HTTP ${status}`).replace(/^.*#/, "");
  throw new DynamoError(type, status, body.message ?? body.Message ?? "", body.CancellationReasons);
}

export function httpTransport(connection: Connection): Transport {
  const url = new URL(connection.endpoint);
  const [sign, post] = [signerFor(url, connection.region), poster(url)];
  return async (operation, input, timeoutMs) => {
    const body = JSON.stringify(toWire(input));
    const { status, text } = await post(sign(operation, body, connection.credentials()), body, timeoutMs);
    return resultOf(status, text);
  };
}
