import { randomUUID } from "node:crypto";
import { CompactSign, exportJWK, generateKeyPair, SignJWT } from "jose";
import { jsonAnswer, serve } from "../../infra/local/http.ts";

/**
 * An OpenID Connect issuer on loopback. `routes` adds paths to it, each a function of the request and its URL that
 * returns an answer, and `metadata` adds to its discovery document.
 */
export async function startIssuer() {
  const issuer = { routes: {}, metadata: {}, requests: [], published: [], isDown: false };
  let signingKey;

  /** Signs with a new key from now on, and publishes only that one. */
  issuer.rotate = async (alg = "RS256") => {
    const { privateKey, publicKey } = await generateKeyPair(alg);
    signingKey = { privateKey, header: { alg, kid: randomUUID() } };
    issuer.published = [{ ...(await exportJWK(publicKey)), ...signingKey.header, use: "sig" }];
  };

  /** A JWT for the audience `keyward` that lasts five minutes, unless the claims say otherwise. */
  issuer.sign = (claims = {}, header = {}) => {
    const now = Math.floor(Date.now() / 1000);
    return new SignJWT({ iss: issuer.url, aud: "keyward", sub: "someone", iat: now, exp: now + 300, ...claims })
      .setProtectedHeader({ ...signingKey.header, ...header })
      .sign(signingKey.privateKey);
  };

  /** The same, with more claims given as JSON text, which can hold numbers that JavaScript can't. */
  issuer.signText = (json) => {
    const common = JSON.stringify({ iss: issuer.url, aud: "keyward", exp: Math.floor(Date.now() / 1000) + 300 });
    return new CompactSign(Buffer.from(`${common.slice(0, -1)},${json.slice(1)}`))
      .setProtectedHeader(signingKey.header)
      .sign(signingKey.privateKey);
  };

  await issuer.rotate();
  const server = await serve(0, async (request) => {
    const url = new URL(request.url, issuer.url);
    issuer.requests.push(url.pathname);
    if (issuer.isDown) return jsonAnswer(500, {});
    if (issuer.routes[url.pathname]) return issuer.routes[url.pathname](request, url);
    const documents = {
      "/.well-known/openid-configuration": { issuer: issuer.url, jwks_uri: `${issuer.url}/jwks`, ...issuer.metadata },
      "/jwks": { keys: issuer.published },
    };
    const answer = jsonAnswer(documents[url.pathname] ? 200 : 404, documents[url.pathname] ?? {});
    return { ...answer, headers: { ...answer.headers, "access-control-allow-origin": "*" } };
  });
  return Object.assign(issuer, server);
}

/** The variables of a GitHub job whose OIDC tokens have these claims. */
export function githubJobAt(issuer, claims = {}, lifetime = 300) {
  const path = `/token/${Object.keys(issuer.routes).length}`;
  const job = { repository_id: "123456", ref: "refs/heads/main", event_name: "push", ...claims };
  issuer.routes[path] = async (request, url) => {
    if (request.headers.authorization !== "Bearer the runner's own token") return jsonAnswer(401, {});
    const exp = Math.floor(Date.now() / 1000) + lifetime;
    return jsonAnswer(200, { value: await issuer.sign({ ...job, exp, aud: url.searchParams.get("audience") }) });
  };
  return {
    KEYWARD_TOKEN: undefined,
    GITHUB_ACTIONS: "true",
    ACTIONS_ID_TOKEN_REQUEST_URL: `${issuer.url}${path}?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "the runner's own token",
  };
}
