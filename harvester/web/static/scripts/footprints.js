// Draws footprints on a map: areas, their real edges, points, and a ring around what is too small to see.

import { element } from "./dom.js";
import { partsOf, realEdges, shareOfMap, unwrappedBox } from "./geometry.js";

const LEAST_VISIBLE_PIXELS = 7;
const NEARLY_GLOBAL = 0.8;
const MOST_WITH_BOLD_EDGES = 20;

export const isGlobal = (geometry) => shareOfMap(partsOf(geometry).polygons) > NEARLY_GLOBAL;

/** The layers of one geometry. Areas and edges may go to different panes. */
export function geometryLayers(geometry, view, { areas, edges, interactive = false }) {
  const { polygons, lines, points } = partsOf(geometry);
  const outline = [...realEdges(polygons), ...lines];
  const traced = (some) => view.copies.flatMap((shift) => some.map((line) => view.trace(line, shift)));
  const smoothFactor = 0.3;
  const dot = (position) =>
    L.circleMarker(position, { pane: edges, className: "dot", radius: 3.5, interactive });
  return [
    polygons.length &&
      L.polygon(traced(polygons.flat()), { pane: areas, className: "area", interactive, smoothFactor }),
    outline.length &&
      L.polyline(traced(outline), { pane: edges, className: "edge", interactive: false, smoothFactor }),
    ...traced(points.map((point) => [point]))
      .flat()
      .map(dot),
  ].filter(Boolean);
}

export class Footprints {
  #map;
  #view;
  #layer = L.layerGroup();
  #emphasis = L.layerGroup();
  #rings = [];

  constructor(map, view) {
    [this.#map, this.#view] = [map, view];
    map
      .addLayer(this.#layer)
      .addLayer(this.#emphasis)
      .on("zoomend", () => this.#ringTheSmall());
  }

  /** Each has a `geometry` and a `bbox`, and may have a `title` to show and an `href` to open. */
  show(footprints) {
    this.#layer.clearLayers();
    this.#emphasis.clearLayers();
    this.#rings = [];
    this.#map.getContainer().classList.toggle("crowded", footprints.length > MOST_WITH_BOLD_EDGES);
    // The smallest go on top, where the pointer can reach them.
    const sized = footprints.map((one) => [shareOfMap(partsOf(one.geometry).polygons), one]);
    for (const [, footprint] of sized.sort(([a], [b]) => b - a)) this.#add(footprint);
    this.#ringTheSmall();
  }

  /** With nothing, ends the emphasis. */
  emphasise(footprint) {
    this.#emphasis.clearLayers();
    if (!footprint?.geometry) return;
    const layers = geometryLayers(footprint.geometry, this.#view, { areas: "emphasis", edges: "emphasis" });
    if (this.#isSmall(footprint)) layers.push(...this.#ringsAround(footprint, "emphasis", false));
    for (const layer of layers) this.#emphasis.addLayer(layer);
  }

  #add(footprint) {
    const interactive = Boolean(footprint.href);
    const layers = geometryLayers(footprint.geometry, this.#view, {
      areas: "areas",
      edges: "edges",
      interactive,
    });
    const rings = L.featureGroup(this.#ringsAround(footprint, "edges", interactive));
    const drawn = L.featureGroup(layers).addTo(this.#layer);
    this.#rings.push([footprint, rings]);
    for (const group of interactive ? [drawn, rings] : []) {
      // Leaflet would read a string as markup.
      group.bindTooltip(element("span", {}, footprint.title), { sticky: true });
      group.on("mouseover", () => this.emphasise(footprint)).on("mouseout", () => this.emphasise());
      group.on("click", () => location.assign(footprint.href));
    }
  }

  #ringsAround({ bbox }, pane, interactive) {
    const [west, south, east, north] = unwrappedBox(bbox);
    const centres = this.#view.copies.map((shift) => [(south + north) / 2, (west + east) / 2 + shift]);
    return centres.map((centre) =>
      L.circleMarker(centre, { pane, className: "ring", radius: 6, interactive }),
    );
  }

  #isSmall({ geometry, bbox }) {
    const [west, south, east, north] = unwrappedBox(bbox);
    const pixels = (Math.max(east - west, north - south) * 256 * 2 ** this.#map.getZoom()) / 180;
    return pixels < LEAST_VISIBLE_PIXELS && !geometry.type.endsWith("Point");
  }

  #ringTheSmall() {
    for (const [footprint, rings] of this.#rings) {
      if (this.#isSmall(footprint)) this.#layer.addLayer(rings);
      else this.#layer.removeLayer(rings);
    }
  }
}
