/** Moves the focus among `items` for an up or down arrow, round from one end to the other. */
export function followArrows(event: KeyboardEvent, items: Iterable<HTMLElement>): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step === undefined) return;
  event.preventDefault();
  const all = [...items];
  all.at((all.indexOf(document.activeElement as HTMLElement) + step) % all.length)?.focus();
}
