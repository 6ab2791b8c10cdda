import type { ComponentChildren, JSX } from "preact";
import { Shared } from "./state.ts";

export const HOME = "/console";

export const paths = {
  key: (id: string): string => `${HOME}/keys/${encodeURIComponent(id)}`,
  accounts: `${HOME}/accounts`,
  account: (id: string): string => `${HOME}/accounts/${encodeURIComponent(id)}`,
  usage: `${HOME}/usage`,
  trusts: `${HOME}/trusts`,
  trust: (id: string): string => `${HOME}/trusts/${encodeURIComponent(id)}`,
  audit: `${HOME}/audit`,
};

export const address: Shared<URL> = new Shared(new URL(location.href));

addEventListener("popstate", () => address.set(new URL(location.href)));

export function navigate(to: string, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", to);
  if (!replace) scrollTo(0, 0);
  address.set(new URL(location.href));
}

interface LinkProps {
  to: string;
  class?: string;
  isCurrent?: boolean;
  children: ComponentChildren;
}

export function Link({ to, isCurrent, ...rest }: LinkProps): JSX.Element {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(to);
  }
  return <a href={to} aria-current={isCurrent ? "page" : undefined} onClick={follow} {...rest} />;
}
