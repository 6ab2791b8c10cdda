/** What can be done to a key, account or trust, as buttons or as a row's menu. Each action opens a dialog. */
import type { JSX } from "preact";
import { useId, useRef } from "preact/hooks";
import { followArrows } from "./arrows.ts";
import { dialog } from "./dialog.tsx";
import { Icon } from "./icons.tsx";

const ITEM_HEIGHT = 40;

export interface Action {
  label: string;
  isDanger?: boolean;
  opens: JSX.Element;
}

export function ActionButtons({ actions }: { actions: Action[] }): JSX.Element {
  return (
    <>
      {actions.map(({ label, isDanger, opens }, place) => (
        // Keyed by place, so that the focus stays when Disable becomes Enable.
        <button key={place} type="button" class={`button ${isDanger ? "risky" : ""}`} onClick={() => dialog.set(opens)}>
          {label}
        </button>
      ))}
    </>
  );
}

export function ActionMenu({ label, actions }: { label: string; actions: Action[] }): JSX.Element | null {
  const id = useId();
  const menu = useRef<HTMLDivElement>(null);
  if (actions.length === 0) return null;

  function place(button: HTMLElement): void {
    const { top, bottom, right } = button.getBoundingClientRect();
    const fitsBelow = bottom + actions.length * ITEM_HEIGHT < innerHeight;
    Object.assign(menu.current?.style ?? {}, {
      top: `${scrollY + (fitsBelow ? bottom : top)}px`,
      left: `${scrollX + right}px`,
      translate: fitsBelow ? "-100% 0" : "-100% -100%",
    });
  }

  const items = (): HTMLElement[] => [...(menu.current?.querySelectorAll("button") ?? [])];

  function open(button: HTMLElement, focusAt: number): void {
    place(button);
    menu.current?.showPopover();
    items().at(focusAt)?.focus();
  }

  function toggle(event: MouseEvent): void {
    // The browser would open the menu by itself, but too late for its first item to be given the focus.
    event.preventDefault();
    if (menu.current?.matches(":popover-open")) menu.current.hidePopover();
    else open(event.currentTarget as HTMLElement, 0);
  }

  function openOnArrow(event: KeyboardEvent): void {
    if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
    event.preventDefault();
    open(event.currentTarget as HTMLElement, event.key === "ArrowUp" ? -1 : 0);
  }

  function move(event: KeyboardEvent): void {
    followArrows(event, items());
    if (event.key === "Tab") menu.current?.hidePopover();
    if (event.key !== "Home" && event.key !== "End") return;
    event.preventDefault();
    items()
      .at(event.key === "Home" ? 0 : -1)
      ?.focus();
  }

  function choose({ opens }: Action): void {
    menu.current?.hidePopover();
    dialog.set(opens);
  }

  return (
    <>
      <button
        type="button"
        class="button quiet square"
        aria-label={label}
        popovertarget={id}
        aria-haspopup="menu"
        onClick={toggle}
        onKeyDown={openOnArrow}
      >
        <Icon name="more" />
      </button>
      <div id={id} ref={menu} class="popover" popover="auto" role="menu" aria-label={label} onKeyDown={move}>
        {actions.map((action) => (
          <button
            key={action.label}
            type="button"
            role="menuitem"
            tabIndex={-1}
            class={action.isDanger ? "risky" : ""}
            onClick={() => choose(action)}
          >
            {action.label}
          </button>
        ))}
      </div>
    </>
  );
}
