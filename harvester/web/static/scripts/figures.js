// The two maps of the pages: one footprint in the view that suits it, and a list of items on the world.

import { itemPage } from "./api.js";
import { createMap, credits } from "./basemap.js";
import { element, fill } from "./dom.js";
import { Footprints, isGlobal } from "./footprints.js";
import { WORLD, viewsFor } from "./views.js";
import { button } from "./widgets.js";
import { count, itemTitle } from "./wording.js";

function addFigure(parent) {
  const [holder, tools, caption] = [element("div"), element("div", { class: "map-tools" }), element("span")];
  parent.append(element("figure", {}, holder, tools, element("figcaption", {}, caption, credits())));
  return { holder, tools, caption };
}

export function showFootprint(parent, { geometry, bbox }) {
  const { holder, tools, caption } = addFigure(parent);
  if (isGlobal(geometry)) caption.textContent = "It covers the whole globe, or nearly.";
  const views = viewsFor(bbox);
  const buttons = views.map((view) => button(view.name, () => choose(view)));
  let map;
  function choose(view) {
    map?.remove();
    map = createMap(holder, view, bbox);
    new Footprints(map, view).show([{ geometry, bbox }]);
    buttons.forEach((one, index) => one.setAttribute("aria-pressed", views[index] === view));
  }
  if (views.length > 1) fill(tools, buttons);
  choose(views[0]);
}

export class ItemsMap {
  #caption;
  #footprints;
  /** Is told whether there are results, and none to draw. */
  onShown;

  constructor(parent, bbox = [-180, -90, 180, 90]) {
    const { holder, tools, caption } = addFigure(parent);
    [this.map, this.tools, this.#caption] = [createMap(holder, WORLD, bbox), tools, caption];
    this.#footprints = new Footprints(this.map, WORLD);
  }

  /** Global footprints would only tint the whole map, so the caption counts them instead. */
  show(items, { hasMore = false } = {}) {
    const located = items.filter((item) => item.geometry);
    const drawn = located.filter((item) => !isGlobal(item.geometry));
    this.#footprints.show(
      drawn.map((item) => ({ ...item, title: itemTitle(item), href: item.href ?? itemPage(item.collection, item.id) })),
    );
    const leftOut = [
      [located.length - drawn.length, "global or nearly so"],
      [items.length - located.length, "without a location"],
    ].flatMap(([number, kind]) => (number ? [`${count(number)} ${kind}`] : []));
    const scope = hasMore ? "The map has one item for each row that is listed. " : "";
    this.onShown?.(items.length > 0 && !drawn.length);
    this.#caption.textContent = scope + (leftOut.length ? `Not drawn: ${leftOut.join(", ")}.` : "");
  }

  emphasise(item) {
    this.#footprints.emphasise(item);
  }
}
