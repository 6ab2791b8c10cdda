/** Runs each page's `console` samples in order on a new service, and compares what they print with what the page shows. */
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { GITHUB_ISSUER, GITLAB_ISSUER } from "../../functions/rules/trusts/shared-issuers.ts";
import { serve } from "../../infra/local/http.ts";
import { EXPORTS, envFor, folderWith, shell, start } from "../cli/keyward.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { PAGES, readPage, transcriptOf } from "../support/samples.ts";
import { startService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";

const FILES = {
  "deploy.sh": '#!/bin/sh\ntest -n "$KEYWARD_TOKEN"\n',
  "keys.csv": readFileSync(join(EXPORTS, "api-gateway.csv")),
  "users.csv": `secret_digest,banned,tier,last_ip\n${hashToken("a-token-of-our-own-table")},no,gold,203.0.113.7\n`,
};

/** What a page's text says is there before its first sample. Each gives the variables that its samples use. */
const SET_UP = {
  "docs/guides/import-keys.md": () => ({ KNOWN_TOKEN: "aws_one_sample_0123456789abcdef" }),
  async "docs/guides/respond-to-a-leak.md"(service) {
    const { id, key } = await service.makeKey({ name: "storefront", role: "admin" });
    await service.clientFor(key).keys.create({ name: "planted", scopes: [] });
    return { LEAKED: key, ID: id };
  },
  async "docs/guides/refused-callers.md"(service, PORT) {
    const { key } = await service.makeKey({ role: "verifier" });
    const env = envFor(service, { KEYWARD_TOKEN: key, PORT });
    const express = start(process.execPath, [join(CHECKOUT, "examples/express/server.mjs")], { env });
    onTestFinished(() => express.child.kill());
    await express.said(/\d/);
  },
};

function configFor(page) {
  const config = { issuers: [GITHUB_ISSUER, GITLAB_ISSUER, "https://oidc.example.com"] };
  const [, keyFrom] = /with `keyFrom: (.*?)`/.exec(readPage(page)) ?? [];
  return keyFrom ? { ...config, keyFrom: JSON.parse(keyFrom.replace(/(\w+):/g, '"$1":')) } : config;
}

/** Without the spacing, and with a stand-in for each id, token and time, since those differ from run to run. */
function comparable(text) {
  return text
    .replace(/[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, "ID")
    .replace(/kw_(live|test)_\w+/g, "kw_$1_")
    .replace(/\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?/g, "TIME")
    .replace(/\s/g, "");
}

const patternOf = (shown) => new RegExp(`^${comparable(shown).split("…").map(RegExp.escape).join(".*")}$`);

describe.skipIf(!findTool("curl", "the manual's samples"))("the samples of", () => {
  it.each(PAGES.filter((page) => transcriptOf(page).length > 0))("%s print what it shows", async (page) => {
    const [service, free] = [await startService({ config: configFor(page) }), await serve(0, () => {})];
    onTestFinished(service.close);
    await free.close();
    const { port: PORT } = new URL(free.url);
    const cwd = folderWith(FILES);
    symlinkSync(join(CHECKOUT, "examples"), join(cwd, "examples"));

    const steps = transcriptOf(page);
    // Usage history is kept for 400 days, so the month in a sample would one day be refused.
    const thisMonth = `--month ${new Date().toISOString().slice(0, 7)}`;
    const script = [
      'set +e; exec 2>&1; curl() { command curl --silent "$@"; }',
      // A server in the background would print in the middle of another step.
      ...steps.map(({ command }) => `${command.replace(/&$/, "> /dev/null &")}\nprintf '\\0%s\\0' $?`),
    ].join("\n");
    const env = envFor(service, { PORT, ...(await SET_UP[page]?.(service, PORT)) });
    const printed = (
      await shell(script.replaceAll(":3000", `:${PORT}`).replace(/--month \S+/, thisMonth), { cwd, env })
    ).stdout.split("\0");

    for (const [index, { command, shown }] of steps.entries()) {
      const [output, code] = printed.slice(2 * index);
      expect.soft(code, `$ ${command}\n${output}`).toBe("0");
      if (shown) expect.soft(comparable(output), `$ ${command}\n${output}`).toMatch(patternOf(shown));
    }
  });
});
