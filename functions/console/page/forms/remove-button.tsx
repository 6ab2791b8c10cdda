import type { JSX } from "preact";
import { Icon } from "../ui/icons.tsx";

/** Takes one row out of a form's list. It shows only an icon, so `label` tells a screen reader which row. */
export function RemoveButton({ label, onClick }: { label: string; onClick: () => void }): JSX.Element {
  return (
    <button type="button" class="button quiet square" aria-label={label} onClick={onClick}>
      <Icon name="close" />
    </button>
  );
}
