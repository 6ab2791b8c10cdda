/** Showing and editing a key's or an account's metadata. It may be any JSON object, so it is edited as JSON. */
import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { metadataProblem } from "../../../rules/keys/metadata.ts";
import type { Key } from "../api/types.ts";
import { dialog } from "../ui/dialog.tsx";
import { fieldError, TextField } from "./fields.tsx";
import { FormDialog } from "./form-dialog.tsx";

type Metadata = Key["metadata"];

interface EditProps {
  of: { name: string; metadata: Metadata };
  save(metadata: Metadata): Promise<unknown>;
  /** A warning to show in the dialog. */
  children?: ComponentChildren;
}

export function metadataText(metadata: Metadata): string {
  return Object.keys(metadata).length > 0 ? JSON.stringify(metadata, null, 2) : "";
}

function parsed(text: string): Metadata {
  let value: unknown;
  try {
    value = JSON.parse(text.trim() || "{}");
  } catch {
    throw fieldError("metadata", "isn't valid JSON. Put names and text in double quotes, with no comma after the last");
  }
  // Judged before it is sent, since sending would turn a number such as 1e999 into null.
  const problem = metadataProblem(value);
  if (problem) throw fieldError("metadata", problem);
  return value as Metadata;
}

function EditMetadata({ of: { name, metadata }, save, children }: EditProps): JSX.Element {
  const [text, setText] = useState(metadataText(metadata));
  async function work(): Promise<string> {
    const edited = parsed(text);
    if (metadataText(edited) === metadataText(metadata)) return "Nothing was changed.";
    await save(edited);
    return "Metadata saved.";
  }
  return (
    <FormDialog title={`Metadata of ${name}`} verb="Save metadata" isWide work={work}>
      {children}
      <TextField
        label="Metadata"
        name="metadata"
        hint="A JSON object, which replaces the one that is there. Leave it empty to remove it all."
        placeholder='{ "team": "storefront" }'
        isCode
        rows={10}
        value={text}
        onChange={setText}
      />
    </FormDialog>
  );
}

export function EditMetadataButton(props: EditProps): JSX.Element {
  return (
    <button type="button" class="plain" onClick={() => dialog.set(<EditMetadata {...props} />)}>
      Edit metadata
    </button>
  );
}
