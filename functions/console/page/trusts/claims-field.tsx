/** The claims that a token must carry, each with the values that it may have. */
import type { JSX } from "preact";
import type { Trust } from "../api/types.ts";
import type { Bound } from "../forms/draft.ts";
import { TextField } from "../forms/fields.tsx";
import { RemoveButton } from "../forms/remove-button.tsx";

export interface ClaimDraft {
  id: string;
  name: string;
  /** One value on each line, since a value may hold a comma or a space. */
  lines: string;
  saved?: string[];
}

function blankClaim(): ClaimDraft {
  return { id: crypto.randomUUID(), name: "", lines: "" };
}

export function claimsDraft(claims: Trust["claims"] | undefined): ClaimDraft[] {
  if (!claims) return [blankClaim()];
  return Object.entries(claims).map(([name, saved]) => ({ ...blankClaim(), name, lines: saved.join("\n"), saved }));
}

/** Values are compared exactly, so those that weren't touched are kept as they are, untrimmed. */
function valuesOf({ lines, saved }: ClaimDraft): string[] {
  if (saved && lines === saved.join("\n")) return saved;
  return lines
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

export function claimsOf(drafts: ClaimDraft[]): Trust["claims"] {
  const names = drafts.map(({ name }) => name.trim());
  const repeated = names.find((name, place) => names.indexOf(name) !== place);
  if (repeated) throw new Error(`The claim ${repeated} is named twice. Put all of its values in one box.`);
  return Object.fromEntries(drafts.map((draft) => [draft.name.trim(), valuesOf(draft)]));
}

export function ClaimsField({ value: claims, onChange }: Bound<ClaimDraft[]>): JSX.Element {
  const edit = (claim: ClaimDraft, change: Partial<ClaimDraft>): void =>
    onChange(claims.map((one) => (one.id === claim.id ? { ...one, ...change } : one)));
  return (
    <fieldset class="field">
      <legend>Claims</legend>
      <p class="hint">A token must have every claim, with one of its values exactly. Put one value on each line.</p>
      {claims.map((claim, place) => (
        <div key={claim.id} class="claim">
          <TextField
            label={`Claim ${place + 1}`}
            placeholder="groups"
            isCode
            required
            value={claim.name}
            onChange={(name) => edit(claim, { name })}
          />
          <TextField
            label={`Values of claim ${place + 1}`}
            name={`claims.${claim.name.trim()}`}
            placeholder="support"
            isCode
            required
            rows={Math.min(claim.lines.split("\n").length, 6)}
            value={claim.lines}
            onChange={(lines) => edit(claim, { lines })}
          />
          {claims.length > 1 && (
            <RemoveButton
              label={`Remove claim ${place + 1}`}
              onClick={() => onChange(claims.filter((one) => one !== claim))}
            />
          )}
        </div>
      ))}
      <button type="button" class="plain" onClick={() => onChange([...claims, blankClaim()])}>
        Add a claim
      </button>
    </fieldset>
  );
}
