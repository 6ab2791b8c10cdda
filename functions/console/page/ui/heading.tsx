import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Link } from "../router.tsx";

export function useTitle(title: string): void {
  useLayoutEffect(() => {
    document.title = `${title} · Keyward`;
  }, [title]);
}

export interface Crumb {
  to: string;
  label: string;
}

interface HeadingProps {
  title: string;
  crumbs?: Crumb[];
  badges?: ComponentChildren;
  summary?: ComponentChildren;
  /** The screen's buttons. */
  children?: ComponentChildren;
}

/** Takes the focus when a screen opens, as a new document would, so that a screen reader says where it is. */
export function Heading({ title, crumbs, badges, summary, children }: HeadingProps): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  useTitle(title);
  useLayoutEffect(() => {
    // Someone who began a search while the screen loaded keeps their place.
    if (!document.activeElement?.matches("input")) heading.current?.focus({ preventScroll: true });
  }, []);
  return (
    <div class="heading">
      <div class="heading-text">
        {crumbs && crumbs.length > 0 && (
          <nav class="crumbs" aria-label="Breadcrumb">
            {crumbs.map(({ to, label }) => (
              <Link key={to} class="crumb" to={to}>
                <span class="clipped">{label}</span>
              </Link>
            ))}
          </nav>
        )}
        <div class="title">
          <h1 ref={heading} tabIndex={-1}>
            {title}
          </h1>
          {badges}
        </div>
        {summary && <p class="summary">{summary}</p>}
      </div>
      <div class="actions">{children}</div>
    </div>
  );
}
