export type Row = [name: string, type: string, description: string];

export function code(text: string): string {
  return `\`${text}\``;
}

/** As in "`a`, `b` and `c`". */
export function codeList(items: string[], lastJoin = "and"): string {
  const all = items.map(code);
  return all.length > 1 ? `${all.slice(0, -1).join(", ")} ${lastJoin} ${all.at(-1)}` : all.join("");
}

/** Empty if there are no rows. */
export function table(head: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return rows.length > 0 ? [head, head.map(() => "---"), ...rows].map(line).join("\n") : "";
}

export function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}

/** The anchor that GitHub gives a heading. */
export function anchorOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");
}

export function linkTo(heading: string, text = heading): string {
  return `[${text}](#${anchorOf(heading)})`;
}

export function sentence(text: string): string {
  const capitalized = text.replace(/^[a-z]+(?=,? )/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
  return /[.?]$/.test(capitalized) ? capitalized : `${capitalized}.`;
}

/** What comes before the name of a field's own fields, as in `data[].id` for a list and `limits.NAME.window` for a map. */
export function pathInto(field: string, type: string): string {
  return `${field}${type.startsWith("list") ? "[]" : type.startsWith("map") ? ".NAME" : ""}.`;
}
