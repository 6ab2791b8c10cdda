/**
 * A backend that routes by path may take a request for another route than the gateway matched. This finds every listed
 * route that a common router could pick, so that the request can be held to all of their rules.
 */
import { type FullRule, GREEDY, PARAMETER, type Routes, ruleFor, segmentsOf, templatesOf } from "./routes.ts";

/** A path with more spellings than this was made to confuse. */
const MOST_SPELLINGS = 64;

/** An escape that isn't UTF-8 is left as it is, and doesn't keep the others from being decoded. */
function decoded(text: string): string {
  return text.replace(/%[0-7][0-9a-f]|(?:%[89a-f][0-9a-f])+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

function withoutDotSegments(path: string): string {
  const kept: string[] = [];
  for (const segment of path.split("/").slice(1)) {
    const dots = segment.replace(/%2e/gi, ".");
    if (dots === "..") kept.pop();
    else if (dots !== ".") kept.push(segment);
  }
  return `/${kept.join("/")}${kept.length > 0 && /\/(?:\.|%2e){1,2}$/i.test(path) ? "/" : ""}`;
}

type CleanUp = (path: string) => string;

/** What some router, or a proxy before it, does to a path's slashes and dots, before or after it decodes the path. */
const TIDYING: CleanUp[] = [
  (path) => path.replaceAll("\\", "/"),
  withoutDotSegments,
  // Express ignores a trailing slash, and nginx merges slashes.
  (path) => path.replace(/(?<=.)\/$/s, ""),
  (path) => path.replace(/\/{2,}/g, "/"),
];

/** What is done only to characters that aren't escaped, so that `/tags/%23aws` is an ordinary path. */
const PARSING: CleanUp[] = [
  // Whatever parses the path as a URL drops a fragment, a query and white space, and takes `//name` for a host.
  (path) => path.replace(/[#?].*/s, ""),
  (path) => path.replace(/[\t\n\r]/g, "").trimEnd(),
  (path) => path.replace(/^\/{2,}[^/]*/, "") || "/",
  // Java's servers drop each segment's parameters. Fastify can end the path at a semicolon.
  (path) => path.replace(/;[^/]*/g, ""),
  (path) => path.replace(/;.*/s, ""),
];

/** Flask decodes everything. Hono and Fastify leave the escapes of a URL's own punctuation, such as a slash. */
function decodingsOf(path: string): string[] {
  const parts = path.split(/(%(?:2[3-6bcf]|3[abdf]|40))/i);
  return [path, decoded(path), parts.map((part, index) => (index % 2 ? part : decoded(part))).join("")];
}

/** The paths, and all that the clean-ups make of them in any order. It stops once there are too many. */
function cleanedUp(paths: string[], cleanUps: CleanUp[]): string[] {
  const all = new Set(paths);
  for (const path of all) if (all.size <= MOST_SPELLINGS) for (const cleanUp of cleanUps) all.add(cleanUp(path));
  return [...all];
}

/** Every path that a router could end up matching. Undefined if there are too many. */
function spellingsOf(path: string): string[] | undefined {
  if (/^(?:\/[\w~-][\w.~-]*)+$/.test(path)) return [path];
  const spellings = cleanedUp(cleanedUp([path], [...PARSING, ...TIDYING]).flatMap(decodingsOf), TIDYING);
  return spellings.length > MOST_SPELLINGS ? undefined : spellings;
}

/** Going by way of capitals also catches letters such as the long s, whose capital is an ordinary one. */
const folded = (text: string): string => text.toUpperCase().toLowerCase();

/** From the most exact kind of segment to the least. */
const [LITERAL, ONE_SEGMENT, THE_REST] = [0, 1, 2];

interface Pattern {
  template: string;
  /** A literal has its spellings, and a parameter has none. */
  segments: { kind: number; exact: string[]; caseless: string[] }[];
}

/** Routes never change once a function has started, so each table of them is worked out once. */
const PATTERNS = new WeakMap<Routes, Pattern[]>();

function patternsOf(routes: Routes): Pattern[] {
  const known = PATTERNS.get(routes);
  if (known) return known;
  const patterns = templatesOf(Object.keys(routes)).map((template) => ({
    template,
    segments: segmentsOf(template).map((segment) => {
      const kind = GREEDY.test(segment) ? THE_REST : PARAMETER.test(segment) ? ONE_SEGMENT : LITERAL;
      const exact = kind === LITERAL ? [segment, decoded(segment)] : [];
      return { kind, exact, caseless: exact.map(folded) };
    }),
  }));
  PATTERNS.set(routes, patterns);
  return patterns;
}

/** Fastify passes over a route whose parameter would be longer than this, by default. */
const LONGEST_PARAMETER = 100;

/** The ways in which routers match. Express ignores case. Hono's `/files/*` takes `/files`, and Fastify's `:id` can be empty. */
interface Matching {
  letters: "exact" | "caseless";
  emptyParameter: boolean;
  longParameter: boolean;
  emptyRest: boolean;
}

const EITHER = [true, false];
const MATCHINGS: Matching[] = (["caseless", "exact"] as const).flatMap((letters) =>
  EITHER.flatMap((emptyParameter) =>
    EITHER.flatMap((longParameter) =>
      EITHER.map((emptyRest) => ({ letters, emptyParameter, longParameter, emptyRest })),
    ),
  ),
);
const MOST_LENIENT = MATCHINGS[0] as Matching;

type Segments = Record<Matching["letters"], string[]>;

function fitsParameter(value: string, { emptyParameter, longParameter }: Matching): boolean {
  return value === "" ? emptyParameter : longParameter || value.length <= LONGEST_PARAMETER;
}

function matches({ segments }: Pattern, path: Segments, matching: Matching): boolean {
  // The path `/` has no segment, or one that is empty.
  const given = path.exact.length === 0 && segments.length > 0 ? [""] : path[matching.letters];
  for (const [index, segment] of segments.entries()) {
    if (segment.kind === THE_REST) return matching.emptyRest || given.slice(index).join("/") !== "";
    const value = given[index];
    if (value === undefined) return false;
    if (segment.kind === LITERAL ? !segment[matching.letters].includes(value) : !fitsParameter(value, matching))
      return false;
  }
  return given.length === segments.length;
}

/**
 * Of two patterns that match one path, whether every working app tries `a` first, since `b` would otherwise hide it. Where
 * neither is, as with `/users/{id}` and `/{team}/settings`, Express and Hono take whichever was registered first.
 */
function isNarrower(a: Pattern, b: Pattern): boolean {
  const kindAt = ({ segments }: Pattern, index: number): number =>
    segments[index]?.kind ?? (segments.at(-1)?.kind === THE_REST ? THE_REST : LITERAL);
  const length = Math.max(a.segments.length, b.segments.length);
  const differences = Array.from({ length }, (_, index) => kindAt(a, index) - kindAt(b, index));
  return differences.some((one) => one < 0) && differences.every((one) => one <= 0);
}

type RuleOf = (template: string) => FullRule | undefined;

/** Many routers answer HEAD with the handler for GET. A rule for HEAD on that very template still speaks for it. */
function waysToFindRules(routes: Routes, method: string): RuleOf[] {
  const asSent: RuleOf = (template) => ruleFor(routes, method, template);
  if (method !== "HEAD") return [asSent];
  const asGet: RuleOf = (template) => {
    const rule = ruleFor(routes, "GET", template);
    return rule && Object.hasOwn(routes, `HEAD ${template}`) ? asSent(template) : rule;
  };
  return [asSent, asGet];
}

/** The rules of the listed routes that a router could pick for the request. Undefined if there is no telling. */
export function rulesOfLookAlikes(routes: Routes, method: string, path: string): FullRule[] | undefined {
  const spellings = spellingsOf(path);
  if (!spellings) return undefined;
  const rules: FullRule[] = [];
  for (const spelling of spellings) {
    const segments = { exact: segmentsOf(spelling), caseless: segmentsOf(folded(spelling)) };
    const possible = patternsOf(routes).filter((pattern) => matches(pattern, segments, MOST_LENIENT));
    for (const ruleOf of waysToFindRules(routes, method)) {
      const listed = possible.filter(({ template }) => ruleOf(template));
      const picked = new Set<string>();
      for (const matching of MATCHINGS) {
        const matched = listed.filter((pattern) => matches(pattern, segments, matching));
        for (const one of matched) if (!matched.some((other) => isNarrower(other, one))) picked.add(one.template);
        if (matched.length === 0) picked.add("$default");
      }
      for (const template of picked) rules.push(...[ruleOf(template) ?? []].flat());
    }
  }
  return rules;
}
