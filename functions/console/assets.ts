/** The page and its files, which the build puts inside this bundle. */
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { SAMPLE_API_ELEMENT, type SampleApi } from "../contract/sample-api.ts";
import { LOGIN_ELEMENT, type Login } from "./login.ts";

/** Filled in by scripts/build.ts, by file extension. */
declare const CONSOLE_FILES: Record<keyof typeof TYPES, string>;

const TYPES = { js: "text/javascript", css: "text/css", svg: "image/svg+xml" };

export const ASSETS_PATH = "/console/assets/";

export interface Asset {
  path: string;
  type: string;
  text: string;
  /** In base64, as the gateway takes binary replies. */
  gzipped: string;
}

function assetOf(extension: keyof typeof TYPES): Asset {
  const text = CONSOLE_FILES[extension];
  return {
    path: `${ASSETS_PATH}${createHash("sha256").update(text).digest("hex").slice(0, 16)}.${extension}`,
    type: `${TYPES[extension]}; charset=utf-8`,
    text,
    gzipped: gzipSync(text).toString("base64"),
  };
}

const [script, styles, icon] = [assetOf("js"), assetOf("css"), assetOf("svg")];

export const ASSETS: Map<string, Asset> = new Map([script, styles, icon].map((asset) => [asset.path, asset]));

function dataElement(id: string, data: object | undefined): string {
  return `<script type="application/json" id="${id}">${JSON.stringify(data ?? null).replaceAll("<", "\\u003c")}</script>`;
}

export function pageFor(login: Login | undefined, sampleApi: SampleApi | undefined): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Keyward</title>
<link rel="icon" href="${icon.path}">
<link rel="stylesheet" href="${styles.path}">
${dataElement(LOGIN_ELEMENT, login)}
${dataElement(SAMPLE_API_ELEMENT, sampleApi)}
<script type="module" src="${script.path}"></script>
</head>
<body><noscript>The Keyward console needs JavaScript. Turn it on and reload.</noscript></body>
</html>
`;
}
