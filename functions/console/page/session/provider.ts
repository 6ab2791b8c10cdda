/** Sign-in through the deployment's identity provider: the authorization code flow with PKCE. */
import * as oauth from "oauth4webapi";
import { isSecureUrl } from "../../../rules/urls.ts";
import { CALLBACK_PATH, LOGIN_ELEMENT, type Login } from "../../login.ts";
import { HOME, navigate } from "../router.tsx";
import { access, resume, signIn } from "./session.ts";

const STORED = "keyward.attempt";
const TIMEOUT_MS = 15_000;
const REDIRECT_URI = location.origin + CALLBACK_PATH;

export const login: Login | null = JSON.parse(document.getElementById(LOGIN_ELEMENT)?.textContent ?? "null");

/** What this tab remembers while it is away at the provider. */
interface Attempt {
  verifier: string;
  state: string;
  nonce: string;
  account: string;
  returnTo: string;
}

function requestOptions({ issuer }: Login): oauth.DiscoveryRequestOptions & oauth.TokenEndpointRequestOptions {
  // Settings take a plain http issuer only on loopback.
  return { [oauth.allowInsecureRequests]: issuer.startsWith("http:"), signal: AbortSignal.timeout(TIMEOUT_MS) };
}

async function discover(provider: Login): Promise<oauth.AuthorizationServer> {
  const issuer = new URL(provider.issuer);
  return oauth.processDiscoveryResponse(issuer, await oauth.discoveryRequest(issuer, requestOptions(provider)));
}

function explained(error: unknown): never {
  if (error instanceof oauth.AuthorizationResponseError || error instanceof oauth.ResponseBodyError) {
    throw new Error(`Your identity provider refused the sign-in: ${error.error_description ?? error.error}`);
  }
  if (error instanceof oauth.OperationProcessingError) {
    throw new Error(`Your identity provider's answer wasn't valid (${error.message}). Try again.`);
  }
  throw new Error("Your identity provider can't be reached. Try again, or sign in with a key.");
}

export async function leaveForProvider(provider: Login, account: string): Promise<void> {
  const { authorization_endpoint = "" } = await discover(provider).catch(explained);
  if (!isSecureUrl(authorization_endpoint)) throw new Error("Your identity provider names no https sign-in page.");
  const attempt: Attempt = {
    verifier: oauth.generateRandomCodeVerifier(),
    state: oauth.generateRandomState(),
    nonce: oauth.generateRandomNonce(),
    account,
    returnTo: location.pathname + location.search,
  };
  const url = new URL(authorization_endpoint);
  const parameters = {
    response_type: "code",
    client_id: provider.clientId,
    redirect_uri: REDIRECT_URI,
    scope: [...new Set(["openid", ...provider.scopes])].join(" "),
    state: attempt.state,
    nonce: attempt.nonce,
    code_challenge: await oauth.calculatePKCECodeChallenge(attempt.verifier),
    code_challenge_method: "S256",
  };
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
  sessionStorage.setItem(STORED, JSON.stringify(attempt));
  location.assign(url);
}

async function redeem(provider: Login, { state, verifier, nonce }: Attempt, answer: URL): Promise<string> {
  const server = await discover(provider);
  const client = { client_id: provider.clientId };
  const response = await oauth.authorizationCodeGrantRequest(
    server,
    client,
    oauth.None(),
    oauth.validateAuthResponse(server, client, answer, state),
    REDIRECT_URI,
    verifier,
    requestOptions(provider),
  );
  const expected = { expectedNonce: nonce, requireIdToken: true };
  return (await oauth.processAuthorizationCodeResponse(server, client, response, expected)).id_token as string;
}

/** Runs on the callback. A callback that this tab didn't ask for is ignored. */
export async function returnFromProvider(): Promise<void> {
  const answer = new URL(location.href);
  const attempt: Attempt | null = JSON.parse(sessionStorage.getItem(STORED) ?? "null");
  sessionStorage.removeItem(STORED);
  navigate(attempt?.returnTo ?? HOME, { replace: true });
  if (!attempt || !login) return resume();
  const { account } = attempt;
  try {
    await signIn({ token: await redeem(login, attempt, answer).catch(explained), account });
  } catch (error) {
    access.set({ state: "out", reason: (error as Error).message, account });
  }
}
