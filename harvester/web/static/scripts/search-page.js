// The search page. The URL is its only state: each change goes there first, and the page follows.

import { BoxTool } from "./box-tool.js";
import { element, fill } from "./dom.js";
import { Facets, facetLabel, facetTitle } from "./facets.js";
import { ItemsMap } from "./figures.js";
import { addFrame } from "./frame.js";
import { Results } from "./results.js";
import { FACETS, TEXTS, queryOf, readState, searchBody } from "./search-state.js";
import { button, failure, link, notice } from "./widgets.js";

const SIDES = ["west", "south", "east", "north"];
const TEXT_TITLES = { q: "Words", from: "From", to: "To", bbox: "Box" };

addFrame("Search");
const form = document.getElementById("filters");
const resultsSection = document.getElementById("results");
const itemsMap = new ItemsMap(document.getElementById("map"));
const boxTool = new BoxTool(itemsMap.map, (bbox) => change({ bbox: bbox.join(",") }));
const results = new Results(resultsSection, itemsMap);
const facets = new Facets(document.getElementById("facets"), change);

/** Whatever is typed in the form counts too, so that the results never disagree with it. */
function change(changes = {}) {
  const typed = (name) => form.elements[name].value.trim();
  const sides = SIDES.map((side) => typed(side).replace(",", ".")); // a decimal comma
  const bbox = sides.some(Boolean) ? sides.join(",") : "";
  const fields = { q: typed("q"), from: typed("from"), to: typed("to"), bbox };
  const query = queryOf({ ...readState(location.search), ...fields, ...changes });
  if (query !== location.search) history.pushState(null, "", query || location.pathname);
  show();
}

function show() {
  const state = readState(location.search);
  for (const name of ["q", "from", "to"]) form.elements[name].value = state[name];
  SIDES.forEach((side, index) => (form.elements[side].value = state.bbox.split(",")[index] ?? ""));
  fill(document.getElementById("chosen"), chips(state));
  facets.show(state);
  try {
    const body = searchBody(state);
    boxTool.show(body.bbox);
    results.search(body, () => explainNone(state));
  } catch (error) {
    boxTool.show(null);
    results.withdraw(failure("This search cannot be made", error));
  }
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
    ...FACETS.flatMap((name) =>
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
    filters.length > 1 && chip("Clear all", readState(""), { class: "plain" }),
  ];
}

function explainNone(state) {
  if (!queryOf(state)) {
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
    state.q !== "" && " Words must be whole and side by side; a comma between terms means “or”.",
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
addEventListener("popstate", show);
const wide = matchMedia("(min-width: 52rem)");
const unfold = () => (document.getElementById("more-filters").open = wide.matches);
wide.addEventListener("change", unfold);
unfold();
itemsMap.tools.append(boxTool.button);
show();
