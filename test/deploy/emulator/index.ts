/** ministack, an emulator of AWS, on loopback and with IAM and signatures enforced. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { runFolder } from "../../support/once.ts";

export const REGION = "eu-west-1";

/** The emulator takes these for the AWS account's root user. */
const ROOT = { AccessKeyId: "test", SecretAccessKey: "test" };

/** Left alone, it would open more ports, on every interface, and would look for Docker. */
const settingsFor = (folder) => ({
  AUTH: "true",
  BIND_HOST: "127.0.0.1",
  SFTP_ENABLED: "0",
  IOT_MTLS_ENABLED: "0",
  LAMBDA_EXECUTOR: "local",
  DOCKER_HOST: `unix://${folder}/no-docker.sock`,
  LOG_LEVEL: "WARNING",
});

/** `ministack` is the path of that command, whose virtual environment has the Python to run it with. */
export async function startEmulator(ministack) {
  const python = join(dirname(realpathSync(ministack)), "python");
  const folder = runFolder("emulator");
  const scripts = [];

  /** Each script ends when its input closes. Functions inherit the emulator's variables, so it gets none of ours. */
  function startScript(name, args, variables) {
    const env = { PATH: dirname(process.execPath), HOME: folder, TMPDIR: folder, AWS_EC2_METADATA_DISABLED: "true" };
    // -B keeps Python's cache out of the checkout.
    const child = spawn(python, ["-B", join(import.meta.dirname, name), ...args], {
      cwd: folder,
      env: { ...env, ...variables },
      detached: true,
    });
    let errors = "";
    child.stderr.on("data", (chunk) => (errors += chunk));
    child.stdin.on("error", () => {});
    const closed = once(child, "close");
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    async function readLine() {
      const { done, value } = await lines.next();
      if (!done) return value;
      await closed;
      throw new Error(`${name} ended:\n${errors}`);
    }
    scripts.push({ stdin: child.stdin, closed });
    return { pid: child.pid, stdin: child.stdin, readLine };
  }

  const server = startScript("serve.py", [], settingsFor(folder));
  const url = `http://127.0.0.1:${await server.readLine()}`;

  /** A client of every AWS service, as in `aws.lambda.GetFunction({ FunctionName })`. The names are those of AWS's API. */
  function clientFor({ AccessKeyId, SecretAccessKey, SessionToken }) {
    const { stdin, readLine } = startScript("call_aws.py", [url], {
      AWS_DEFAULT_REGION: REGION,
      AWS_ACCESS_KEY_ID: AccessKeyId,
      AWS_SECRET_ACCESS_KEY: SecretAccessKey,
      AWS_SESSION_TOKEN: SessionToken,
    });
    async function call(service, operation, parameters = {}) {
      stdin.write(`${JSON.stringify({ service, operation, parameters })}\n`);
      const { result, error } = JSON.parse(await readLine());
      if (error) throw new Error(error);
      return result;
    }
    const byName = (get) => new Proxy({}, { get: (_target, name) => get(name) });
    return byName((service) => byName((operation) => (parameters) => call(service, operation, parameters)));
  }

  async function close() {
    for (const { stdin } of scripts) stdin.end();
    await Promise.all(scripts.map(({ closed }) => closed));
  }

  return { url, pid: server.pid, aws: clientFor(ROOT), clientFor, close };
}
