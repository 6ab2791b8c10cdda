import { expect, it, onTestFinished, vi } from "vitest";
import { JwtVerifier } from "../../../functions/api/jwt.ts";
import { jsonAnswer } from "../../../infra/local/http.ts";
import { startIssuer } from "../../support/issuer.ts";

it("finds within an hour that an issuer has moved its keys, and stops going by the old address", async () => {
  const issuer = await startIssuer();
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers() && issuer.close());
  const verifier = new JwtVerifier([{ issuer: issuer.url, algorithms: ["RS256"] }]);
  const subject = async () => (await verifier.verify(await issuer.sign())).sub;
  expect(await subject()).toBe("someone");

  issuer.routes["/moved"] = () => jsonAnswer(200, { keys: [] });
  issuer.metadata.jwks_uri = `${issuer.url}/moved`;
  vi.setSystemTime(Date.now() + 3_600_000);
  await expect(subject()).rejects.toMatchObject({ code: "invalid_credentials" });
});
