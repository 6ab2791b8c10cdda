/** What shows in place of content, or beside it: notices, and empty, loading and failed states. */
import type { ComponentChildren, JSX } from "preact";
import { ApiError, hasCode } from "../api/send.ts";
import { refresh } from "../api/use-load.ts";
import { HOME, Link } from "../router.tsx";
import { Heading } from "./heading.tsx";
import { Icon, type IconName } from "./icons.tsx";

interface NoticeProps {
  tone: "info" | "warning" | "danger";
  /** Read out at once. A danger always is. */
  isUrgent?: boolean;
  children: ComponentChildren;
}

export function Notice({ tone, isUrgent = tone === "danger", children }: NoticeProps): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={isUrgent ? "alert" : undefined}>
      <Icon name={tone === "info" ? "info" : "warning"} />
      <p>{children}</p>
    </div>
  );
}

interface EmptyProps {
  icon: IconName;
  title: string;
  advice: ComponentChildren;
  children?: ComponentChildren;
}

export function Empty({ icon, title, advice, children }: EmptyProps): JSX.Element {
  return (
    <div class="empty">
      <span class="empty-mark">
        <Icon name={icon} />
      </span>
      <p class="empty-title">{title}</p>
      <p class="muted">{advice}</p>
      {children}
    </div>
  );
}

export function Loading({ what }: { what: string }): JSX.Element {
  return (
    <div class="loading" role="status">
      <span class="unseen">Loading {what}…</span>
      {[1, 2, 3, 4, 5].map((row) => (
        <div key={row} />
      ))}
    </div>
  );
}

export function Failure({
  what,
  error,
  retry = refresh,
}: {
  what: string;
  error: Error;
  retry?: () => void;
}): JSX.Element {
  const requestId = error instanceof ApiError && error.body.request_id;
  return (
    <div role="alert">
      <Empty icon="warning" title={`Couldn't load ${what}`} advice={error.message}>
        <button type="button" class="button" onClick={retry}>
          Try again
        </button>
        {requestId && (
          <p class="muted small">
            If it keeps happening, give whoever runs Keyward the request ID <code>{requestId}</code>.
          </p>
        )}
      </Empty>
    </div>
  );
}

export function NotFound({ what }: { what: string }): JSX.Element {
  return (
    <>
      <Heading title="Not found" />
      <Empty
        icon="search"
        title={`No such ${what}`}
        advice="Check the address. It may have been deleted, or belong to an account that you can't see."
      >
        <Link class="button" to={HOME}>
          Go to API keys
        </Link>
      </Empty>
    </>
  );
}

/** A whole screen whose key, account or trust hasn't arrived. */
export function Pending({ what, error }: { what: "key" | "account" | "trust"; error: Error | undefined }): JSX.Element {
  if (!error) return <Loading what={`the ${what}`} />;
  if (hasCode(error, `${what}_not_found`, "invalid_request", "route_not_found")) return <NotFound what={what} />;
  return (
    <>
      <Heading title="Something went wrong" />
      <Failure what={`the ${what}`} error={error} />
    </>
  );
}
