/** What a request spends of its key's limits. */
export interface Price {
  /** How much it takes of each limit and balance. Default: 1. */
  cost?: number | undefined;
  /** The limits with `only_when_named` that it counts against too. One that the key lacks is passed over. */
  limits?: readonly string[] | undefined;
}

/** Whether a request that was counted at the price `paid` has spent at least the price `asked`. */
export function isPaid(asked: Price, paid: Price): boolean {
  return (asked.cost ?? 1) <= (paid.cost ?? 1) && (asked.limits ?? []).every((name) => paid.limits?.includes(name));
}

/** What a route needs: a scope or bare resource, alone or with a price, or with `{ public: true }` no key at all. */
export type RouteRule = string | ({ scope: string } & Price) | { public: true };

export type FullRule = Exclude<RouteRule, string>;

/** By the gateway's own name for a route, such as `DELETE /catalog/{id}`. */
export type Routes = Record<string, RouteRule>;

const ROUTE_KEY = /^(?:\$connect|\$default|(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|ANY) (\/\S*))$/;
export const GREEDY: RegExp = /^\{[\w.-]+\+\}$/;
export const PARAMETER: RegExp = /^\{[\w.-]+\}$/;

export function segmentsOf(path: string): string[] {
  return path === "/" ? [] : path.split("/").slice(1);
}

export function isRouteKey(text: string): boolean {
  const match = ROUTE_KEY.exec(text);
  if (!match) return false;
  return segmentsOf(match[1] ?? "/").every(
    (segment, index, all) =>
      /^[^{}*?#]+$/.test(segment) || PARAMETER.test(segment) || (GREEDY.test(segment) && index === all.length - 1),
  );
}

/** Whether paths of any depth land on this template. */
export function isGreedy(template: string): boolean {
  return template === "$default" || template.endsWith("+}");
}

/** What the matched route needs, or undefined when it is not listed. A rule for the method wins over `ANY`. */
export function ruleFor(routes: Routes, method: string, template: string): FullRule | undefined {
  const candidates = template.startsWith("$") ? [template] : [`${method} ${template}`, `ANY ${template}`];
  const listed = candidates.find((key) => Object.hasOwn(routes, key));
  const rule = listed === undefined ? undefined : routes[listed];
  return typeof rule === "string" ? { scope: rule } : rule;
}

export interface TemplateMatch {
  template: string;
  /** As they stand in the path, not decoded. */
  parameters: Record<string, string>;
}

function matchOne(template: string, path: string): TemplateMatch | undefined {
  const wanted = segmentsOf(template);
  const given = segmentsOf(path);
  const parameters: Record<string, string> = {};
  for (const [index, segment] of wanted.entries()) {
    const value = GREEDY.test(segment) ? given.slice(index).join("/") : given[index];
    if (!value) return undefined;
    if (segment.startsWith("{")) parameters[segment.replace(/[{+}]/g, "")] = value;
    else if (segment !== value) return undefined;
  }
  return isGreedy(template) || wanted.length === given.length ? { template, parameters } : undefined;
}

/** Sorts as a gateway prefers: segment by segment, a literal before a parameter before a greedy one. */
function precedence(template: string): string {
  return segmentsOf(template)
    .map((segment) => (GREEDY.test(segment) ? "2" : PARAMETER.test(segment) ? "1" : "0"))
    .join("");
}

/** The template that a gateway would route a concrete path to. */
export function matchTemplate(templates: string[], path: string): TemplateMatch | undefined {
  return templates
    .flatMap((template) => matchOne(template, path) ?? [])
    .sort((a, b) => precedence(a.template).localeCompare(precedence(b.template)))[0];
}

/** The path templates that the routes name. */
export function templatesOf(routeKeys: string[]): string[] {
  return [...new Set(routeKeys.flatMap((key) => key.split(" ")[1] ?? []))];
}

/**
 * Whether a backend that cleans or decodes the path could reach another route than the gateway matched: by an empty
 * or dot segment, a backslash, or the escape of a slash, a percent sign or a character that needs none.
 */
export function isAmbiguousPath(path: string): boolean {
  if (/\/\/|\\|\/\.\.?(?:[/;]|$)/.test(path)) return true;
  const escapes = path.match(/%[0-9a-f]{2}/gi) ?? [];
  return escapes.some((code) => /[\w.~/\\%\0-]/.test(String.fromCharCode(Number.parseInt(code.slice(1), 16))));
}
