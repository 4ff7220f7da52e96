// One item: where and when it is, what it holds, what had to be assumed, and how to open it.

import { collectionPage, itemJson, readItem, readItemHelp, searchPage } from "./api.js";
import { dimensionsTable, variablesTable } from "./cube-tables.js";
import { element, fill } from "./dom.js";
import { showFootprint } from "./figures.js";
import { addFrame, main, requiredParameter, setTitle, showOrExplain } from "./frame.js";
import {
  badge,
  code,
  copyable,
  facts,
  folded,
  link,
  notice,
  outsideLink,
  prose,
  quiet,
  section,
} from "./widgets.js";
import { box, counted, formatName, instant, itemTitle, size, span } from "./wording.js";

const KNOWN_PROPERTY =
  /^(cube|proj|storage|harvester):|^((start_|end_)?datetime|title|description|keywords|license|providers|created|updated|deprecated)$/;

const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

addFrame();
showOrExplain("This item cannot be shown", async () => {
  const [collection, id] = ["collection", "id"].map(requiredParameter);
  const [item, help] = await Promise.all([readItem(collection, id), readItemHelp(collection, id, "data")]);
  const { properties } = item;
  const place = element("div", { class: "place" });
  setTitle(itemTitle(item));
  fill(
    main,
    quiet(link(collectionPage(collection), collection), " / ", properties["harvester:path"] || id),
    element("h1", {}, itemTitle(item)),
    properties.description && element("p", { class: "lead" }, folded(properties.description, 320)),
    properties.deprecated && notice("Superseded", "This file is provisional, and a final one has its times."),
    element("div", { class: "overview" }, place, summary(item)),
    notes(properties["harvester:notes"] ?? [], help.notes),
    contents(item, help),
  );
  if (item.geometry) showFootprint(place, item);
  else
    fill(place, notice("No location", "The dataset does not say where it is, so no search by box finds it."));
});

function summary(item) {
  const { properties } = item;
  const own = (name) => properties[`harvester:${name}`];
  const data = item.assets.data ?? {};
  const indexed = span(properties.start_datetime, properties.end_datetime);
  const native = own("native_start") ? span(own("native_start"), own("native_end")) : indexed;
  const hasTime = own("time_source") !== "modified";
  const providers = (properties.providers ?? []).map(({ name, url }) =>
    element("div", {}, outsideLink(url, name)),
  );
  const others = Object.entries(properties).filter(([name]) => !KNOWN_PROPERTY.test(name));
  return facts([
    ["Time", hasTime ? native : `Not stated; last modified ${native}`],
    ["Calendar", hasTime && own("calendar")],
    ["Searched as", native !== indexed && `${indexed} (Gregorian)`],
    ["Time from", hasTime && own("time_source")?.replaceAll(/[-_]/g, " ")],
    ["Frequency", own("frequency")],
    ["Series", own("series") && link(searchPage({ series: own("series") }), own("series"))],
    ["Bounds", item.bbox && box(item.bbox)],
    [
      "Format",
      [formatName(own("format")), data["file:size"] && size(data["file:size"])].filter(Boolean).join(", "),
    ],
    ["Conventions", own("conventions")?.join(", ")],
    ["Data", data.href && code(outsideLink(data.href))],
    ...Object.values(item.assets)
      .filter(({ roles }) => roles && !roles.includes("data"))
      .map(({ roles, href }) => [roles[0][0].toUpperCase() + roles[0].slice(1), code(outsideLink(href))]),
    ["Licence", properties.license],
    ["Providers", providers],
    ["Keywords", properties.keywords?.join(", ")],
    ...others.map(([name, value]) => [name, [value].flat().map(asText).join(", ")]),
    ["Catalogued", properties.updated && `${instant(properties.updated)} UTC`],
    ["STAC", link(itemJson(item.collection, item.id), "This item as JSON")],
  ]);
}

function notes(all, explanations) {
  const entries = [...new Set(all.map((note) => note.code))].map((name) => {
    const { meaning, mend } = explanations[name] ?? {};
    return element(
      "div",
      { class: "card" },
      element("h3", {}, badge(name, "warn"), " ", meaning && prose(meaning)),
      all.filter((note) => note.code === name).map((note) => element("p", {}, note.message)),
      mend && quiet("To mend it: ", prose(mend)),
    );
  });
  return entries.length > 0 && section("Notes", entries);
}

/** Each asset is a group with its own snippet, dimensions and variables. */
function contents(item, firstHelp) {
  const keys = Object.keys(item.assets).filter((key) => key === "data" || item.assets[key]["cube:variables"]);
  const shown = element("div");
  const choose = async (key) => {
    const help = key === "data" ? firstHelp : await readItemHelp(item.collection, item.id, key);
    const fields = key === "data" ? item.properties : item.assets[key];
    if (chooser.value === key) fill(shown, group(fields, help.snippets[key], help.obstacles[key]));
  };
  const name = (key) =>
    item.assets[key].title ?? `${item.assets[key]["harvester:group"] ?? key} (the largest)`;
  const options = keys.map((key) => element("option", { value: key }, name(key)));
  const chooser = element("select", { onchange: (event) => choose(event.target.value) }, options);
  if (keys.length) choose(keys[0]);
  return [
    keys.length > 1 && section(counted(keys.length, "group"), element("label", {}, "Show ", chooser)),
    shown,
  ];
}

function group(fields, snippet, obstacle) {
  const variables = Object.entries(fields["cube:variables"] ?? {});
  const data = variables.filter(([, variable]) => variable.type !== "auxiliary");
  const auxiliary = variables.filter(([, variable]) => variable.type === "auxiliary");
  const heading = element("summary", {}, counted(auxiliary.length, "auxiliary variable"));
  return [
    snippet && section("Open it in xarray", copyable(snippet)),
    obstacle && section("Open it in xarray", notice("No snippet can open it", obstacle)),
    section("Dimensions", dimensionsTable(fields["cube:dimensions"], fields["cube:variables"])),
    section(
      "Variables",
      data.length ? variablesTable(data) : quiet("It has no data variables."),
      auxiliary.length > 0 && element("details", {}, heading, variablesTable(auxiliary)),
    ),
  ];
}
