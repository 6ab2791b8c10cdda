import { describeProblems } from "../../functions/rules/errors.ts";
import { DEFAULT_KEY_FORMAT, type KeyFormat } from "../../functions/rules/keys/token.ts";
import { keyFormat } from "../../functions/rules/settings/settings.ts";
import { problemsOf } from "../../functions/rules/settings/shared-schemas.ts";
import { Keyward } from "../../provider/client/index.ts";
import { objectOf } from "../commands/flags-to-fields.ts";
import { causeOf, EXIT, UsageError } from "../terminal/exit-codes.ts";
import { counted, note, type OutputFlags, print, printJson } from "../terminal/output.ts";
import { entriesAt } from "./files.ts";
import { Finder, type Sighting } from "./finder.ts";
import { type Outcome, revokeAll } from "./revoke.ts";

interface ScanFlags extends OutputFlags {
  keyFormat?: string[];
  revoke?: boolean;
}

interface Search {
  sightings: (Sighting & { file: string })[];
  files: number;
  links: number;
  unreadable: number;
}

function formatOf(json: string): KeyFormat {
  const { data, error } = keyFormat.safeParse(objectOf(json, "--key-format"));
  if (error) throw new UsageError(`--key-format is wrong. ${describeProblems(problemsOf(error, "format"))}`);
  return data;
}

async function search(paths: string[], finder: Finder): Promise<Search> {
  const found: Search = { sightings: [], files: 0, links: 0, unreadable: 0 };
  for (const path of new Set(paths)) {
    for await (const entry of entriesAt(path)) {
      const file = finder.hide(entry.name);
      try {
        if (entry.kind === "unreadable") throw entry.error;
        if (entry.kind === "link") found.links++;
        else {
          for await (const sighting of finder.find(entry.read())) found.sightings.push({ ...sighting, file });
          found.files++;
        }
      } catch (error) {
        note(`keyward: Can't read ${file} (${causeOf(error)}).`);
        found.unreadable++;
      }
    }
  }
  return found;
}

function report({ sightings }: Search, outcomes: Map<string, Outcome> | undefined, flags: OutputFlags): void {
  const rows = sightings.map(({ file, line, prefix, encoding, token }) => ({
    file,
    line,
    prefix,
    encoding,
    ...outcomes?.get(token),
  }));
  if (flags.json) printJson(rows);
  else {
    for (const { file, line, prefix, encoding, revoked, message } of rows) {
      const outcome = message === undefined ? "" : `  ${revoked ? "revoked" : "NOT REVOKED"}: ${message}`;
      print(`${file}:${line}: ${prefix}…${encoding ? ` in ${encoding}` : ""}${outcome}`);
    }
  }
}

export async function scan(paths: string[], flags: ScanFlags): Promise<void> {
  const formats = [DEFAULT_KEY_FORMAT, ...(flags.keyFormat ?? []).map(formatOf)];
  const client = flags.revoke ? new Keyward() : undefined;
  const principal = await client?.whoami();
  if (client) formats.push((await client.settings()).key_format as KeyFormat);

  const found = await search(paths, new Finder(formats));
  const tokens = new Set(found.sightings.map(({ token }) => token));
  const revoking = client && principal && (await revokeAll(client, principal.actor, tokens));
  report(found, revoking?.outcomes, flags);

  const revoked = [...(revoking?.outcomes.values() ?? [])].filter((outcome) => outcome.revoked).length;
  const summary = [
    `Found ${counted(tokens.size, "token")} in ${counted(found.files, "file")}.`,
    revoking && tokens.size > 0 && `Revoked: ${revoked}. Not revoked: ${tokens.size - revoked}.`,
    found.links > 0 && `Did not follow ${counted(found.links, "symbolic link")}.`,
    found.unreadable > 0 && `Could not read ${counted(found.unreadable, "path")}.`,
  ];
  note(summary.filter(Boolean).join(" "));
  if (tokens.size > 0) process.exitCode = revoking?.exitCode ?? EXIT.no;
  else if (found.unreadable > 0) process.exitCode = EXIT.usage;
}
