/** A company's network on loopback: its own certificate authority, and a proxy that alone knows the hosts' names. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";

export const PASSWORD = "p@ss/word-4711";
const LOGIN = `Basic ${btoa(`me:${PASSWORD}`)}`;

/** Loaded into each process, so that a request that misses the proxy fails without asking any name server. */
const NO_LOOK_UPS = `
const dns = require("node:dns");
const { lookup } = dns;
dns.lookup = (name, options, done = options) =>
  ["localhost", "127.0.0.1"].includes(name)
    ? lookup("127.0.0.1", options, done)
    : process.nextTick(done, Object.assign(new Error("No look-ups."), { code: "ENOTFOUND" }));`;

function makeCertificate(cwd, name, ...more) {
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=${name}`;
  const files = ["-keyout", `${name}.key`, "-out", `${name}.pem`];
  execFileSync("openssl", [...request.split(" "), ...files, ...more], { cwd, stdio: "ignore" });
  const [key, cert] = ["key", "pem"].map((ending) => readFileSync(join(cwd, `${name}.${ending}`)));
  return { key, cert };
}

/**
 * `hosts` gives the loopback URL that each name stands for, behind TLS. The certificate has every name but `misnamed.test`.
 * `asked` lists what the proxy was asked for, and `env` has all that a process needs to work here.
 */
export async function startCompanyNetwork(hosts) {
  const folder = mkdtempSync(join(tmpdir(), "keyward-network-"));
  makeCertificate(folder, "ca");
  const issue = (name, names) =>
    makeCertificate(folder, name, "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", `subjectAltName=${names}`);
  const named = Object.keys(hosts).filter((name) => name !== "misnamed.test");
  const [sockets, servers, asked] = [new Set(), [], []];

  async function listen(server) {
    servers.push(server.on("connection", (socket) => sockets.add(socket)).listen(0, "127.0.0.1"));
    await once(server, "listening");
    return server.address().port;
  }
  function splice(socket, port) {
    const other = connect(port, "127.0.0.1");
    sockets.add(other);
    socket.on("error", () => other.destroy()).pipe(other);
    other.on("error", () => socket.destroy()).pipe(socket);
  }

  const tlsPort = await listen(
    createTlsServer(
      issue(
        "hosts",
        named.map((name) => `DNS:${name}`),
      ),
      (socket) => splice(socket, new URL(hosts[socket.servername]).port),
    ),
  );
  const asProxy = (server) =>
    server
      .on("request", ({ url }, response) => asked.push(url) && response.writeHead(502).end())
      .on("connect", ({ url, headers }, socket) => {
        asked.push(url);
        socket.on("error", () => {});
        if (url === "silent.test:443") return;
        const status = headers["proxy-authorization"] !== LOGIN ? 407 : hosts[url.replace(/:443$/, "")] ? 200 : 403;
        socket.write(`HTTP/1.1 ${status} Status\r\n\r\n`);
        if (status === 200) splice(socket, tlsPort);
        else socket.end();
      });
  const login = `me:${encodeURIComponent(PASSWORD)}`;
  const port = await listen(asProxy(createHttpServer()));
  const securePort = await listen(asProxy(createHttpsServer(issue("proxy", "IP:127.0.0.1"))));
  writeFileSync(join(folder, "no-look-ups.cjs"), NO_LOOK_UPS);
  return {
    asked,
    proxyHost: `127.0.0.1:${port}`,
    secureProxy: `https://${login}@127.0.0.1:${securePort}`,
    env: {
      HTTPS_PROXY: `http://${login}@127.0.0.1:${port}`,
      NODE_EXTRA_CA_CERTS: join(folder, "ca.pem"),
      NODE_OPTIONS: `--require "${join(folder, "no-look-ups.cjs")}"`,
    },
    close() {
      for (const socket of sockets) socket.destroy();
      for (const server of servers) server.close();
      rmSync(folder, { recursive: true });
    },
  };
}
