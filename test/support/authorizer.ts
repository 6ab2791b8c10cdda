import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { authorizerSettings, resolveSettings } from "../../functions/rules/settings/settings.ts";
import { startLambda } from "../../infra/local/lambda.ts";
import { statusAtGateway } from "./events.ts";

/** What a function needs to reach a service's table. The session token tells the table's proxy who is calling. */
export const environmentFor = (service, name) => ({
  AWS_REGION: "us-east-1",
  AWS_ACCESS_KEY_ID: "dummy",
  AWS_SECRET_ACCESS_KEY: "dummy",
  AWS_SESSION_TOKEN: name,
  AWS_ENDPOINT_URL_DYNAMODB: service.table.url,
  KEYWARD_TABLE: "keyward",
});

/** A fresh instance of the authorizer's bundle on a service's table, for the length of one test. */
export function startAuthorizer(service, settings, variables = {}) {
  const folder = mkdtempSync(join(tmpdir(), "keyward-test-"));
  const file = join(folder, "settings.json");
  writeFileSync(file, JSON.stringify(resolveSettings(authorizerSettings, settings)));
  const env = { ...environmentFor(service, "authorizer"), KEYWARD_SETTINGS_FILE: file, ...variables };
  const lambda = startLambda("authorizer", env, (line) => service.logs.push(line));
  onTestFinished(async () => {
    await lambda.close();
    rmSync(folder, { recursive: true });
  });
  return { ...lambda, status: async (event) => statusAtGateway(event, await lambda.invoke(event), settings.reply) };
}
