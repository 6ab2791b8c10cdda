/** Why a request got no reply, and what to set where the cause is a company's proxy or its own certificate authority. */
import { KeywardError } from "../errors.ts";
import { namesSocksProxy, type Variables } from "./variables.ts";

const NEVER_SENT = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "UND_ERR_CONNECT_TIMEOUT"];
/** The handshake fails on these before anything is sent. */
const BAD_CERTIFICATE = /CERT|UNABLE_TO_VERIFY_LEAF_SIGNATURE/;
const UNKNOWN_AUTHORITY = /SELF_SIGNED_CERT|UNABLE_TO_GET_ISSUER_CERT|UNABLE_TO_VERIFY_LEAF_SIGNATURE/;
const ADVICE_ON_SOCKS = "HTTPS_PROXY names a SOCKS proxy, which Keyward can't use. Set it to an http or https proxy.";

/** The proxy opened no tunnel. `cause` is the status that it answered, or the code of the failure to reach it. */
export class ProxyFailure extends Error {
  override readonly cause: number | string;

  constructor(host: string, cause: number | string) {
    super(typeof cause === "number" ? `the proxy ${host} answered ${cause}` : `${cause} from the proxy ${host}`);
    this.cause = cause;
  }
}

function adviceOnAuthority(env: Variables): string {
  return env.NODE_EXTRA_CA_CERTS
    ? "The certificate's authority is not trusted. NODE_EXTRA_CA_CERTS is set, so see that it names a readable PEM file " +
        "with that authority's certificate, and that it was set before Node started."
    : "The certificate's authority is not trusted. If it is your company's own, set NODE_EXTRA_CA_CERTS to the path of " +
        "its certificate, as a PEM file, before Node starts.";
}

function adviceOnProxy({ cause }: ProxyFailure, env: Variables): string {
  if (UNKNOWN_AUTHORITY.test(String(cause))) return adviceOnAuthority(env);
  if (cause === 407)
    return "The proxy wants a valid login. Set HTTPS_PROXY to http://USER:PASSWORD@HOST:PORT, percent-encoded. Only Basic authentication is supported.";
  const check = typeof cause === "number" ? "Check the URL, and that the proxy allows its host" : "Check HTTPS_PROXY";
  return `${check}. To go without the proxy, add the host to NO_PROXY.`;
}

interface Attempt {
  /** What to call the other end. */
  target: string;
  /** The host and port of the proxy that the request went through. */
  proxy: string | undefined;
  signal: AbortSignal;
  timeoutMs: number;
  env: Variables;
}

/** `failure` is what `fetch` or `node:http` threw. */
export function unreachable(failure: unknown, { target, proxy, signal, timeoutMs, env }: Attempt): KeywardError {
  if (failure instanceof ProxyFailure) {
    // A wrong password isn't tried again, since that could lock its owner out.
    const code = failure.cause === 407 ? "not_configured" : "unreachable";
    return new KeywardError(code, `Can't reach ${target} (${failure.message}).`, {
      advice: adviceOnProxy(failure, env),
    });
  }
  // `fetch` wraps the cause in an error whose own message may quote the request.
  const { name, code: ownCode, cause } = failure as NodeJS.ErrnoException & { cause?: NodeJS.ErrnoException };
  const code = String(cause?.code ?? ownCode ?? cause?.message ?? name);
  const why = signal.aborted ? `no reply within ${timeoutMs} ms` : code;
  const isUntrusted = UNKNOWN_AUTHORITY.test(code);
  const message = `Can't reach ${target} (${why}${proxy ? `, through the proxy ${proxy}` : ""}).`;
  const advice = isUntrusted ? adviceOnAuthority(env) : namesSocksProxy(env) ? ADVICE_ON_SOCKS : undefined;
  const error = new KeywardError("unreachable", message, { advice });
  error.inDoubt = !BAD_CERTIFICATE.test(code) && !NEVER_SENT.includes(code);
  return error;
}
