// A search as the URL holds it, and as the API takes it.

export const TEXTS = ["q", "from", "to", "bbox"];
const OWN_NAMES = {
  variable: "harvester:variables",
  quantity: "harvester:standard_names",
  ...Object.fromEntries(
    ["format", "calendar", "frequency", "series"].map((name) => [name, `harvester:${name}`]),
  ),
};

/** A facet's key in the URL. An operator's own property may have any name, so it gets a prefix. */
export function keyOf(property) {
  const short = Object.keys(OWN_NAMES).find((key) => OWN_NAMES[key] === property);
  return short ?? (property === "collection" || property.includes(":") ? property : `f.${property}`);
}

export const propertyOf = (key) => (Object.hasOwn(OWN_NAMES, key) ? OWN_NAMES[key] : key.replace(/^f\./, ""));
export const facetKeys = (state) => Object.keys(state).filter((key) => Array.isArray(state[key]));

export function readState(query) {
  const parameters = new URLSearchParams(query);
  const keys = [...new Set(parameters.keys())].filter((key) => keyOf(propertyOf(key)) === key);
  return Object.fromEntries([
    ...[...TEXTS, "sort"].map((name) => [name, (parameters.get(name) ?? "").trim()]),
    ...keys.map((key) => [key, [...new Set(parameters.getAll(key))].filter(Boolean)]),
  ]);
}

export function queryOf(state) {
  const pairs = Object.entries(state).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, value]),
  );
  const query = String(new URLSearchParams(pairs.filter(([, value]) => value))).replaceAll("%2C", ",");
  return query && `?${query}`;
}

/** A year after the words, as in “sea ice in 2020”, is meant as the dates. */
export function withYearsAsDates(state) {
  const [, q, from, to] =
    /^(.*?)\s*\b(?:in|for|from|during) (\d{4})(?:\s*(?:to|-|–)\s*(\d{4}))?$/i.exec(state.q) ?? [];
  return from ? { ...state, q, from, to: to ?? from } : state;
}

/** Throws if the state holds something that cannot be searched for: to drop it would give a wrong answer. */
export function searchBody(state) {
  const ticked = facetKeys(state).filter((key) => key !== "collection" && state[key].length);
  const query = Object.fromEntries(ticked.map((key) => [propertyOf(key), { in: state[key] }]));
  return {
    words: state.q || undefined,
    collections: state.collection?.length ? state.collection : undefined,
    bbox: state.bbox ? parseBox(state.bbox) : undefined,
    datetime: interval(state.from, state.to),
    query: ticked.length ? query : undefined,
  };
}

/** The same search, by GET. */
export function parametersOf(body) {
  const spelled = (value) => (value.constructor === Object ? JSON.stringify(value) : String(value));
  return Object.fromEntries(Object.entries(body).flatMap(([name, value]) => (value ? [[name, spelled(value)]] : [])));
}

/** Longitudes may also be counted from 0 to 360. */
export function parseBox(text) {
  const bbox = text.split(",").map((part) => (part.trim() ? Number(part) : NaN));
  const [west, south, east, north] = bbox;
  if (bbox.length !== 4 || !bbox.every(Number.isFinite)) {
    throw new Error("A box needs four numbers: west, south, east and north.");
  }
  if (Math.min(west, east) < -180 || Math.max(west, east) > 360 || Math.max(-south, north, south, -north) > 90) {
    throw new Error("Longitudes run from -180 to 180 or from 0 to 360, and latitudes from -90 to 90.");
  }
  if (south > north) throw new Error("The box’s south lies above its north.");
  if (east - west >= 360) return [-180, south, 180, north];
  const turned = (longitude) => (longitude > 180 ? +(longitude - 360).toFixed(8) : longitude);
  return [turned(west), south, turned(east), north];
}

function interval(from, to) {
  if (!from && !to) return undefined;
  const start = from ? `${daysOf(from).first}T00:00:00Z` : "..";
  const end = to ? `${daysOf(to).last}T23:59:59.999999Z` : "..";
  if (from && to && start > end) throw new Error("The dates end before they start.");
  return `${start}/${end}`;
}

/** The first and last day of a year, a month or a day. */
function daysOf(text) {
  const [, year, month, day] = (/^(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?$/.exec(text) ?? []).map(
    (part) => part && +part,
  );
  const monthEnd = new Date(0);
  monthEnd.setUTCFullYear(year, month ?? 12, 0);
  const lastDay = monthEnd.getUTCDate();
  if (!year || month < 1 || month > 12 || day < 1 || day > lastDay) {
    throw new Error(`“${text}” is not a Gregorian date. Write 1990, 1990-06 or 1990-06-30.`);
  }
  const date = (...parts) => parts.map((part, index) => String(part).padStart(index ? 2 : 4, "0")).join("-");
  return { first: date(year, month ?? 1, day ?? 1), last: date(year, month ?? 12, day ?? lastDay) };
}
