// The search page. The URL is its only state: each change goes there first, and the page follows.

import { readResults } from "./api.js";
import { BoxTool } from "./box-tool.js";
import { element, fill } from "./dom.js";
import { Facets, facetLabel, facetTitle } from "./facets.js";
import { ItemsMap } from "./figures.js";
import { addFrame } from "./frame.js";
import { Histogram } from "./histogram.js";
import { Results } from "./results.js";
import {
  TEXTS,
  facetKeys,
  keyOf,
  parametersOf,
  queryOf,
  readState,
  searchBody,
  withYearsAsDates,
} from "./search-state.js";
import { Takeaway } from "./takeaway.js";
import { button, failure, link, notice } from "./widgets.js";

const SIDES = ["west", "south", "east", "north"];
const SORTS = { "": "Newest first", oldest: "Oldest first", largest: "Most files first", name: "By name" };
const TEXT_TITLES = { q: "Words", from: "From", to: "To", bbox: "Box" };

addFrame("Search");
const form = document.getElementById("filters");
const resultsSection = document.getElementById("results");
const itemsMap = new ItemsMap(document.getElementById("map"));
const boxTool = new BoxTool(itemsMap.map, (bbox) => change({ bbox: bbox.join(",") }));
const results = new Results(itemsMap);
const [histogram, takeaway] = [new Histogram(change), new Takeaway()];
const sort = element(
  "select",
  { onchange: () => change({ sort: sort.value }), "aria-label": "Order" },
  Object.entries(SORTS).map(([value, label]) => element("option", { value }, label)),
);
const showMap = button("Show the map", () => foldMap(false), { class: "plain", hidden: true });
const facets = new Facets(document.getElementById("facets"), change);
let shownSearch;

/** Whatever is typed in the form counts too, so that the results never disagree with it. */
function change(changes = {}) {
  const typed = (name) => form.elements[name].value.trim();
  const sides = SIDES.map((side) => typed(side).replace(",", ".")); // a decimal comma
  const bbox = sides.some(Boolean) ? sides.join(",") : "";
  const fields = { q: typed("q"), from: typed("from"), to: typed("to"), bbox };
  const query = queryOf(withYearsAsDates({ ...readState(location.search), ...fields, ...changes }));
  if (query !== location.search) history.pushState(null, "", query || location.pathname);
  show();
}

function show() {
  shownSearch = location.search;
  const state = readState(location.search);
  for (const name of ["q", "from", "to"]) form.elements[name].value = state[name];
  SIDES.forEach((side, index) => (form.elements[side].value = state.bbox.split(",")[index] ?? ""));
  fill(document.getElementById("chosen"), chips(state));
  sort.value = Object.hasOwn(SORTS, state.sort) ? state.sort : "";
  try {
    const body = searchBody(state);
    if (body.bbox) foldMap(false);
    boxTool.show(body.bbox);
    find(state, body);
  } catch (error) {
    boxTool.show(null);
    results.withdraw(failure("This search cannot be made", error));
  }
}

async function find(state, body) {
  const isOneSeries = state.series?.length === 1;
  const filesPage = !isOneSeries && ((series) => queryOf({ ...state, series: [series] }));
  const address = location.search;
  const options = { sort: sort.value, filesPage, explainNone: () => explainNone(state) };
  const [found, widened] = await Promise.all([results.search(body, options), widenedCounts(state)]);
  if (!found || address !== location.search) return;
  facets.show(state, found, widened);
  fill(document.getElementById("chosen"), chips(state));
  histogram.show(found.histogram);
  takeaway.node.hidden = found.total === 0;
  takeaway.show(parametersOf(body), { unfold: isOneSeries });
}

/** Within one list any tick matches, so its other values are counted as if it had none. */
async function widenedCounts(state) {
  const ticked = facetKeys(state).filter((key) => key !== "series" && state[key].length);
  const counts = ticked.map(async (key) => {
    const found = await readResults(parametersOf(searchBody({ ...state, [key]: [] }))).catch(() => ({}));
    return [key, found.facets?.find((facet) => keyOf(facet.name) === key)?.values];
  });
  return new Map(await Promise.all(counts));
}

/** A map with nothing to draw gives its room to the list. */
function foldMap(isFolded) {
  document.getElementById("map").hidden = isFolded;
  showMap.hidden = !isFolded;
  if (!isFolded) itemsMap.map.invalidateSize();
}

function chips(state) {
  const chip = (label, changes, attributes) => {
    const remove = () => {
      change(changes);
      resultsSection.focus({ preventScroll: true });
    };
    return element("li", {}, button(label, remove, attributes));
  };
  const filters = [
    ...TEXTS.filter((name) => state[name]).map((name) => [
      `${TEXT_TITLES[name]}: ${state[name]}`,
      { [name]: "" },
    ]),
    ...facetKeys(state).flatMap((name) =>
      state[name].map((value) => [
        `${facetTitle(name)}: ${facetLabel(name, value)}`,
        { [name]: state[name].filter((other) => other !== value) },
      ]),
    ),
  ];
  return [
    filters.map(([label, changes]) =>
      chip(label, changes, { class: "chip", "aria-label": `Remove ${label}` }),
    ),
    filters.length > 1 && chip("Clear all", Object.assign({}, ...filters.map(([, one]) => emptied(one))), { class: "plain" }),
  ];
}

function emptied(changes) {
  return Object.fromEntries(Object.keys(changes).map((name) => [name, ""]));
}

function explainNone(state) {
  if (!queryOf({ ...state, sort: "" })) {
    const status = link("status.html", "status page");
    return notice(
      "The catalog is empty",
      "Items appear as a crawl finds them. The ",
      status,
      " shows how far it is.",
    );
  }
  return notice(
    "Nothing matches",
    "Remove a filter above to widen the search.",
    state.q !== "" && " Every word must be there, and only the last may be unfinished.",
    state.bbox !== "" && " Items without a location never match a box.",
  );
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  change();
});
form.addEventListener("change", ({ target }) => {
  const given = SIDES.filter((side) => form.elements[side].value.trim()).length;
  const isHalfABox = given > 0 && given < SIDES.length;
  if (target.name && !isHalfABox) change();
});
// A jump within the page fires this too, and drawing the results again would take the focus from them.
addEventListener("popstate", () => location.search !== shownSearch && show());
const wide = matchMedia("(min-width: 52rem)");
const unfold = () => (document.getElementById("more-filters").open = wide.matches);
wide.addEventListener("change", unfold);
unfold();
itemsMap.tools.append(boxTool.button);
itemsMap.onShown = (isBlank) => foldMap(isBlank && !readState(location.search).bbox);
const heading = element("div", { class: "heading" }, results.summary, showMap, sort);
resultsSection.append(heading, histogram.node, takeaway.node, ...results.nodes);
show();
