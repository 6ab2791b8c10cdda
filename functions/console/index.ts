/** The console's Lambda handler. Every path but an asset's gets the same page, which routes in the browser. */
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from "aws-lambda";
import type { SampleApi } from "../contract/sample-api.ts";
import type { ServiceSettings } from "../rules/settings/settings.ts";
import { discoveryUrl } from "../rules/urls.ts";
import { readSettings } from "../runtime/configuration.ts";
import { ASSETS, ASSETS_PATH, type Asset, pageFor } from "./assets.ts";
import { CALLBACK_PATH } from "./login.ts";
import { securityHeaders } from "./policy.ts";
import { tokenEndpointOf } from "./token-endpoint.ts";

type Reply = APIGatewayProxyStructuredResultV2;

const { consoleLogin, sampleApi } = readSettings<ServiceSettings & { sampleApi?: SampleApi }>(import.meta.url);
const page = pageFor(consoleLogin, sampleApi);

function assetReply({ type, text, gzipped }: Asset, acceptEncoding = ""): Reply {
  const takesGzip = /(?:^|,)\s*gzip\s*(?:,|$|;\s*q=(?:1|0\.0*[1-9]))/i.test(acceptEncoding);
  return {
    statusCode: 200,
    headers: {
      ...securityHeaders([]),
      "content-type": type,
      // An asset's name holds a hash of its contents.
      "cache-control": "public, max-age=31536000, immutable",
      vary: "accept-encoding",
      ...(takesGzip && { "content-encoding": "gzip" }),
    },
    body: takesGzip ? gzipped : text,
    isBase64Encoded: takesGzip,
  };
}

function uncachedReply(statusCode: number, type: string, body: string, mayCall: string[] = []): Reply {
  const headers = {
    ...securityHeaders(mayCall),
    "content-type": `${type}; charset=utf-8`,
    "cache-control": "no-store",
  };
  return { statusCode, headers, body };
}

/** Only the callback redeems a code, so a provider that is down never delays someone who signs in with a key. */
async function providerUrls(path: string): Promise<string[]> {
  if (!consoleLogin) return [];
  const tokenEndpoint = path === CALLBACK_PATH ? await tokenEndpointOf(consoleLogin.issuer) : undefined;
  return [discoveryUrl(consoleLogin.issuer), ...(tokenEndpoint ? [tokenEndpoint] : [])];
}

export async function handler(event: APIGatewayProxyEventV2): Promise<Reply> {
  const path = `/console/${event.pathParameters?.proxy ?? ""}`;
  if (!path.startsWith(ASSETS_PATH)) return uncachedReply(200, "text/html", page, await providerUrls(path));
  const asset = ASSETS.get(path);
  return asset
    ? assetReply(asset, event.headers["accept-encoding"])
    : uncachedReply(404, "text/plain", "No such file.");
}
