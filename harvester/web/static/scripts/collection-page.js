// One collection: its extent, its variables and its items.

import { collectionJson, readCollection, readFacets, searchItems, searchPage } from "./api.js";
import { variablesTable } from "./cube-tables.js";
import { element, fill } from "./dom.js";
import { ItemsMap } from "./figures.js";
import { geometryLayers } from "./footprints.js";
import { addFrame, main, requiredParameter, setTitle, showOrExplain } from "./frame.js";
import { boxPolygon } from "./geometry.js";
import { Results } from "./results.js";
import { WORLD } from "./views.js";
import { code, facts, link, notice, outsideLink, quiet, section } from "./widgets.js";
import { box, count, formatName, span } from "./wording.js";

const VARIABLES_CAVEAT =
  "Each with its commonest dimensions, and a meaning and unit where all its items agree.";

addFrame();
showOrExplain("This collection cannot be shown", async () => {
  const id = requiredParameter("id");
  const [collection, counts] = await Promise.all([readCollection(id), readFacets([id])]);
  const bbox = await trueBox(collection);
  const [place, items] = [element("div", { class: "place" }), section("Items")];
  const holders = new Map(counts.variable);
  const variables = Object.entries(collection.item_assets?.data?.["cube:variables"] ?? {});
  variables.sort(([a], [b]) => (holders.get(b) ?? 0) - (holders.get(a) ?? 0)); // the commonest first
  const searchFor = (variable) => link(searchPage({ collection: id, variable }), code(variable));
  setTitle(collection.title);
  fill(
    main,
    quiet(link("collections.html", "Collections"), " / ", id),
    element("h1", {}, collection.title),
    element("p", { class: "lead" }, collection.description),
    element("div", { class: "overview" }, place, summary(collection, bbox, counts)),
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
  new Results(items, itemsMap).search({ collections: [id] }, () => quiet("It has no items any more."));
});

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

function summary(collection, bbox, counts) {
  const { id } = collection;
  const tallied = (pairs, name = String) =>
    pairs.map(([value, number]) => `${name(value)} (${count(number)})`).join(", ");
  const size = new Map(counts.collection).get(id);
  return facts([
    ["Items", [size && `${count(size)} · `, link(searchPage({ collection: id }), "Search in them")]],
    ["Time", span(...collection.extent.temporal.interval[0])],
    ["Bounds", bbox && box(bbox)],
    ["Formats", tallied(counts.format, formatName)],
    ["Calendars", tallied(counts.calendar)],
    ["Licence", collection.license !== "other" && collection.license],
    ["Providers", collection.providers?.map(({ name, url }) => element("div", {}, outsideLink(url, name)))],
    ["Keywords", collection.keywords?.join(", ")],
    ["STAC", link(collectionJson(id), "This collection as JSON")],
  ]);
}
