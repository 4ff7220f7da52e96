// One collection: its extent, its variables and its items.

import { collectionJson, readCode, readCollection, readResults, searchItems, searchPage } from "./api.js";
import { dimensionsTable, variablesTable } from "./cube-tables.js";
import { element, fill } from "./dom.js";
import { ItemsMap } from "./figures.js";
import { geometryLayers } from "./footprints.js";
import { addFrame, main, requiredParameter, setTitle, showOrExplain } from "./frame.js";
import { boxPolygon } from "./geometry.js";
import { Results } from "./results.js";
import { parametersOf, readState, searchBody } from "./search-state.js";
import { timeline } from "./timeline.js";
import { WORLD } from "./views.js";
import { code, copyable, facts, failure, link, notice, outsideLink, quiet, section } from "./widgets.js";
import { box, count, formatName, span } from "./wording.js";

const VARIABLES_CAVEAT =
  "Each with its commonest dimensions, and a meaning and unit where all its items agree.";

addFrame();
showOrExplain("This collection cannot be shown", async () => {
  const id = requiredParameter("id");
  const [collection, found] = await Promise.all([readCollection(id), readResults({ collections: id })]);
  const counts = (name) => found.facets?.find((facet) => facet.name === `harvester:${name}`)?.values ?? [];
  const isSeries = found.product_count === 1;
  const { interval } = collection.extent.temporal;
  const bbox = await trueBox(collection);
  const [place, items] = [element("div", { class: "place" }), section("Items")];
  const holders = new Map(counts("variables"));
  const variables = Object.entries(
    collection["cube:variables"] ?? collection.item_assets?.data?.["cube:variables"] ?? {},
  );
  variables.sort(([a], [b]) => (holders.get(b) ?? 0) - (holders.get(a) ?? 0)); // the commonest first
  const searchFor = (variable) => link(searchPage({ collection: id, variable }), code(variable));
  setTitle(collection.title);
  fill(
    main,
    quiet(link("collections.html", "Collections"), " / ", id),
    element("h1", {}, collection.title),
    element("p", { class: "lead" }, collection.description.replaceAll(/\\([^\w\s]|_)/g, "$1")),
    element("div", { class: "overview" }, place, summary(collection, bbox, counts, found.total)),
    isSeries && interval[0][0] !== interval[0][1] && section("Time line", timeline(interval)),
    isSeries && section("Open it in xarray", opening(id)),
    collection["cube:dimensions"] && section("Dimensions", dimensionsTable(collection["cube:dimensions"])),
    section(
      "Variables",
      variables.length
        ? [quiet(VARIABLES_CAVEAT), variablesTable(variables, searchFor)]
        : quiet("It has no data variables."),
    ),
    items,
  );
  const itemsMap = bbox && new ItemsMap(place, bbox);
  if (bbox)
    L.layerGroup(geometryLayers(boxPolygon(bbox), WORLD, { areas: "box", edges: "box" })).addTo(itemsMap.map);
  else fill(place, notice("No location", "None of its datasets says where it is."));
  const results = new Results(itemsMap);
  items.append(results.summary, ...results.nodes);
  const filesPage = !isSeries && ((series) => searchPage({ collection: id, series }));
  results.search({ collections: [id] }, { filesPage, explainNone: () => quiet("It has no items any more.") });
});

/** The snippet for the whole series, or for the period that is typed in. */
function opening(id) {
  const snippet = element("div");
  const [from, to] = ["From", "To"].map(() => element("input", { placeholder: "YYYY-MM-DD", onchange: show }));
  let latest;
  async function show() {
    const state = (latest = readState({ collection: id, from: from.value, to: to.value }));
    try {
      const { code } = await readCode(parametersOf(searchBody(state)));
      if (state === latest) fill(snippet, copyable(code));
    } catch (error) {
      fill(snippet, failure("No snippet", error));
    }
  }
  show();
  return [element("p", { class: "ways" }, element("label", {}, "From ", from), element("label", {}, "To ", to)), snippet];
}

/** STAC makes a collection claim the whole globe when none of its items has a location. Then this is null. */
async function trueBox(collection) {
  const [bbox] = collection.extent.spatial.bbox;
  if (String(bbox) !== "-180,-90,180,90") return bbox;
  const { items } = await searchItems({
    collections: [collection.id],
    bbox,
    limit: 1,
    fields: { include: ["id"] },
  });
  return items.length ? bbox : null;
}

function summary(collection, bbox, counts, size) {
  const { id } = collection;
  const tallied = (pairs, name = String) =>
    pairs.map(([value, number]) => `${name(value)} (${count(number)})`).join(", ");
  return facts([
    ["Items", [size && `${count(size)} · `, link(searchPage({ collection: id }), "Search in them")]],
    ["Time", span(...collection.extent.temporal.interval[0])],
    ["Bounds", bbox && box(bbox)],
    ["Formats", tallied(counts("format"), formatName)],
    ["Calendars", tallied(counts("calendar"))],
    ["Licence", collection.license !== "other" && collection.license],
    ["Providers", collection.providers?.map(({ name, url }) => element("div", {}, outsideLink(url, name)))],
    ["Keywords", collection.keywords?.join(", ")],
    ["STAC", link(collectionJson(id), "This collection as JSON")],
  ]);
}
