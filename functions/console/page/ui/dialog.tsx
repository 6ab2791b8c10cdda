import type { ComponentChildren, JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Shared } from "../state.ts";
import { Icon } from "./icons.tsx";

/** The open dialog. It lives outside the screen, so that a list loading behind it can't take it away. */
export const dialog: Shared<JSX.Element | undefined> = new Shared<JSX.Element | undefined>(undefined);

interface DialogProps {
  title: string;
  isWide?: boolean;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's own modal dialog, which holds the focus, closes on Escape and gives the focus back. */
export function Dialog({ title, isWide, onClose, children }: DialogProps): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const shown = element.current;
    shown?.showModal();
    shown
      ?.querySelector<HTMLElement>(".dialog-body :is(input, select, textarea, button), .dialog-foot button")
      ?.focus();
    shown?.addEventListener("close", onClose);
    return () => {
      shown?.removeEventListener("close", onClose);
      shown?.close();
    };
  }, []);
  return (
    <dialog ref={element} class={isWide ? "wide" : undefined} aria-labelledby={titleId}>
      <div class="dialog-head">
        <h2 id={titleId} class="clamped">
          {title}
        </h2>
        <button type="button" class="button quiet square" aria-label="Close" onClick={onClose}>
          <Icon name="close" />
        </button>
      </div>
      {children}
    </dialog>
  );
}
