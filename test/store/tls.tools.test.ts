import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer as createHttpsServer } from "node:https";
import { join } from "node:path";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { describe, expect, it, onTestFinished } from "vitest";
import { scratchFolder } from "../support/dev.ts";
import { findTool } from "../support/tools.ts";
import { clientOf, echo } from "./http-servers.ts";

describe.skipIf(!findTool("openssl", "the test of TLS"))("over TLS", () => {
  it("talks only to a server whose certificate is trusted, and has its name", async () => {
    const cwd = scratchFolder();
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert -subj /CN=test";
    execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=DNS:localhost"], {
      cwd,
      stdio: "ignore",
    });
    const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name), "utf8"));
    const at = (origin) => clientOf(createHttpsServer({ key, cert }, echo), origin);
    const [byName, byAddress] = [await at("https://localhost"), await at("https://127.0.0.1")];
    await expect(byName("a")).rejects.toMatchObject({ code: "DEPTH_ZERO_SELF_SIGNED_CERT" });

    const trusted = getCACertificates();
    onTestFinished(() => setDefaultCACertificates(trusted));
    setDefaultCACertificates([cert]);
    const long = "é".repeat(200_000);
    expect([await byName("a"), await byName(long), byName.sockets.length]).toEqual(["a", long, 2]);
    await expect(byAddress("a")).rejects.toMatchObject({ code: "ERR_TLS_CERT_ALTNAME_INVALID" });
  });
});
