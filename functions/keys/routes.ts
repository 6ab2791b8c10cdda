/** What a request spends of its key's limits. */
export interface Price {
  /** How much it takes of each limit and balance. Default: 1. */
  cost?: number | undefined;
  /** The limits with `only_when_named` that it counts against too. One that the key lacks is passed over. */
  limits?: readonly string[] | undefined;
}

/** Whether a request that was counted at `paid` has spent all that `asked` would. */
export function isPaid(asked: Price, paid: Price): boolean {
  return (asked.cost ?? 1) <= (paid.cost ?? 1) && (asked.limits ?? []).every((name) => paid.limits?.includes(name));
}

/** What a route needs: a scope or bare resource, alone or with a price, or with `{ public: true }` no key at all. */
export type RouteRule = string | ({ scope: string } & Price) | { public: true };

/** By the gateway's own name for a route, such as `DELETE /catalog/{id}`. */
export type Routes = Record<string, RouteRule>;

const ROUTE_KEY = /^(?:\$connect|\$default|(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|ANY) (\/\S*))$/;
const GREEDY = /^\{[\w.-]+\+\}$/;
const PARAMETER = /^\{[\w.-]+\}$/;

function segmentsOf(path: string): string[] {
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

function spelledOut(rule: RouteRule | undefined): Exclude<RouteRule, string> | undefined {
  return typeof rule === "string" ? { scope: rule } : rule;
}

/** What the matched route needs, or undefined when it is not listed. A rule for the method wins over `ANY`. */
export function ruleFor(routes: Routes, method: string, template: string): Exclude<RouteRule, string> | undefined {
  const candidates = template.startsWith("$") ? [template] : [`${method} ${template}`, `ANY ${template}`];
  const listed = candidates.find((key) => Object.hasOwn(routes, key));
  return listed === undefined ? undefined : spelledOut(routes[listed]);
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

/** Routes never change once a function has started, so each table of them is worked out once. */
const LENIENT = new WeakMap<Routes, Map<string, Map<string, RouteRule>>>();

/** The rules for a method, by their templates in small letters. */
function lenientRoutes(routes: Routes, method: string): Map<string, RouteRule> {
  // A caller can make up any method, and all that no rule could name share one table.
  const named = ROUTE_KEY.test(`${method} /`) ? method : "ANY";
  const byMethod = LENIENT.get(routes) ?? new Map<string, Map<string, RouteRule>>();
  const known = byMethod.get(named);
  if (known) return known;
  const taking = new Map<string, RouteRule>();
  // Later entries replace earlier ones, so the most exact method goes last.
  for (const taken of ["ANY", ...(named === "HEAD" ? ["GET"] : []), named]) {
    for (const [key, rule] of Object.entries(routes)) {
      if (key.startsWith(`${taken} `)) taking.set(key.slice(taken.length + 1).toLowerCase(), rule);
    }
  }
  LENIENT.set(routes, byMethod.set(named, taking));
  return taking;
}

/**
 * The rule of the route that a lenient backend could take the request for. Express, for one, ignores letter case and a
 * trailing slash, and answers HEAD with the handler for GET. Java's servers drop what follows a semicolon.
 */
function lenientRule(routes: Routes, method: string, path: string): Exclude<RouteRule, string> | undefined {
  const taking = lenientRoutes(routes, method);
  const lenient = path
    .toLowerCase()
    .replace(/;[^/]*/g, "")
    .replace(/(.)\/$/, "$1");
  return spelledOut(taking.get(matchTemplate([...taking.keys()], lenient)?.template ?? ""));
}

export function resemblesKeyedRoute(routes: Routes, method: string, path: string): boolean {
  const rule = lenientRule(routes, method, path);
  return rule !== undefined && "scope" in rule;
}

export function resemblesDearerRoute(routes: Routes, method: string, path: string, paid: Price): boolean {
  // Most APIs set no prices, and their checks are spared the search.
  if (!Object.values(routes).some((rule) => typeof rule === "object" && "scope" in rule)) return false;
  const rule = lenientRule(routes, method, path);
  return rule !== undefined && "scope" in rule && !isPaid(rule, paid);
}
