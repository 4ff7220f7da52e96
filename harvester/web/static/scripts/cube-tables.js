// The datacube extension's dimensions and variables, as tables.

import { element } from "./dom.js";
import { code, longTable, quiet, table } from "./widgets.js";
import { count, firstFew, shortNumber, span } from "./wording.js";

export function dimensionsTable(dimensions = {}, variables = {}) {
  const sizes = new Map(
    Object.values(variables).flatMap((one) =>
      (one.dimensions ?? []).map((name, index) => [name, one.shape?.[index]]),
    ),
  );
  const rows = Object.entries(dimensions).map(([name, dimension]) => {
    const size = sizes.get(name) ?? dimension.values?.length;
    const kind = dimension.axis ? `${dimension.type} ${dimension.axis}` : dimension.type;
    const step = dimension.step ? shortNumber(dimension.step) : "";
    return [
      code(name),
      kind,
      size === undefined ? "" : count(size),
      values(dimension),
      step,
      dimension.unit,
      system(dimension),
    ];
  });
  const headings = ["Name", "Kind", "Size", "Values", "Step", "Unit", "Reference"];
  return rows.length ? table(headings, rows) : quiet("It has no dimensions.");
}

function values({ type, extent, values }) {
  if (type === "temporal" && extent) return span(...extent);
  if (values && (!extent || values.length <= 6)) return firstFew(values.map(shortNumber), 8);
  return extent && extent[0] !== null ? extent.map(shortNumber).join(" to ") : "";
}

function system(dimension) {
  const stated = dimension.reference_system;
  if (typeof stated === "number") return `EPSG:${stated}`;
  const names = [stated?.name, stated?.conversion?.method?.name, stated?.type];
  return (
    names.find((name) => name && !/^(unknown|undefined|unnamed)$/i.test(name)) ??
    dimension["harvester:calendar"]
  );
}

/** `nameOf` may turn a variable's name into a link. */
export function variablesTable(entries, nameOf = code) {
  const rows = entries.map(([name, variable]) => [
    nameOf(name),
    meaning(variable),
    variable.unit,
    variable.dimensions?.join(", "),
    variable.data_type,
    variable.chunks?.join("\u00a0×\u00a0"),
  ]);
  return longTable(["Name", "Meaning", "Unit", "Dimensions", "Type", "Chunks"], rows);
}

function meaning({ description, "cf:standard_name": standardName }) {
  if (!description && !standardName) return "";
  return element(
    "div",
    {},
    description,
    standardName && element("div", { class: "quiet small" }, standardName),
  );
}
