// A search as the URL holds it, and as the API takes it.

export const TEXTS = ["q", "from", "to", "bbox"];
export const FACETS = ["collection", "variable", "format", "calendar"];

export function readState(query) {
  const parameters = new URLSearchParams(query);
  return Object.fromEntries([
    ...TEXTS.map((name) => [name, (parameters.get(name) ?? "").trim()]),
    ...FACETS.map((name) => [name, [...new Set(parameters.getAll(name))].filter(Boolean)]),
  ]);
}

export function queryOf(state) {
  const pairs = Object.entries(state).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, value]),
  );
  const query = String(new URLSearchParams(pairs.filter(([, value]) => value))).replaceAll("%2C", ",");
  return query && `?${query}`;
}

/** Throws if the state holds something that cannot be searched for: to drop it would give a wrong answer. */
export function searchBody(state) {
  const among = (property, values) => values.length && { op: "in", args: [{ property }, values] };
  const conditions = [
    state.variable.length && {
      op: "a_overlaps",
      args: [{ property: "harvester:variables" }, state.variable],
    },
    among("harvester:format", state.format),
    among("harvester:calendar", state.calendar),
  ].filter(Boolean);
  const terms = state.q
    .split(",")
    .map((term) => term.trim())
    .filter(Boolean);
  return {
    q: terms.length ? terms : undefined,
    collections: state.collection.length ? state.collection : undefined,
    bbox: state.bbox ? parseBox(state.bbox) : undefined,
    datetime: interval(state.from, state.to),
    filter: conditions.length > 1 ? { op: "and", args: conditions } : conditions[0],
  };
}

export function parseBox(text) {
  const bbox = text.split(",").map((part) => (part.trim() ? Number(part) : NaN));
  const [west, south, east, north] = bbox;
  if (bbox.length !== 4 || !bbox.every(Number.isFinite)) {
    throw new Error("A box needs four numbers: west, south, east and north.");
  }
  if (Math.max(Math.abs(west), Math.abs(east)) > 180 || Math.max(Math.abs(south), Math.abs(north)) > 90) {
    throw new Error("Longitudes run from -180 to 180, and latitudes from -90 to 90.");
  }
  if (south > north) throw new Error("The box’s south lies above its north.");
  return bbox;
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
