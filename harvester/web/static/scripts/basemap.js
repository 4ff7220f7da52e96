// A Leaflet map with land and a graticule. Style sheets give every colour, so it follows the theme.

import { element } from "./dom.js";
import { flattened, partsOf, wrappedLongitude } from "./geometry.js";
import { link } from "./widgets.js";
import { latitude, longitude } from "./wording.js";

const PANES = ["land", "graticule", "areas", "edges", "emphasis", "box"];
const STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60];
const LEAST_PIXELS_A_STEP = 56;

let landRings;

async function readLand() {
  const topology = await (await fetch("vendor/world-atlas/land-50m.json")).json();
  const land = topojson.feature(topology, topology.objects.land).features[0].geometry;
  // On the sphere, Antarctica has a second ring: a speck around the pole.
  const rings = partsOf(land)
    .polygons.flat()
    .filter((ring) => ring.some((position) => position[1] > -89));
  return rings.map(flattened);
}

export function credits() {
  const [library, land] = [
    link("https://leafletjs.com", "Leaflet"),
    link("https://www.naturalearthdata.com", "Natural Earth"),
  ];
  return element("span", { class: "credits" }, "Map: ", library, " · Land: ", land);
}

/** `holder` must be in the document already, to have a size. */
export function createMap(holder, view, bbox) {
  const canvas = element("div", {
    class: view.pole ? "map polar" : "map",
    role: "group",
    "aria-label": "Map. Arrow keys move it, + and - zoom.",
  });
  holder.replaceChildren(canvas);
  const map = L.map(canvas, {
    crs: view.crs,
    attributionControl: false,
    scrollWheelZoom: false, // until the map has the focus, so that it does not trap the page's scrolling
    boxZoom: false,
    zoomSnap: 0,
    minZoom: -1.5,
    maxZoom: 10,
    maxBounds: view.limits,
    maxBoundsViscosity: 1,
  });
  map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
  PANES.forEach((name, index) => (map.createPane(name).style.zIndex = 400 + index));
  if (!view.pole) keepFilled(map);
  view.fit(map, bbox);
  addGraticule(map, view);
  addLand(map, view);
  return map;
}

/** Zooming out stops when the whole world is in sight. */
function keepFilled(map) {
  const limit = () =>
    map.setMinZoom(Math.log2(Math.max(64, Math.min(map.getSize().x / 2, map.getSize().y)) / 256));
  limit();
  map.on("resize", limit);
}

async function addLand(map, view) {
  let isRemoved = false;
  map.on("unload", () => (isRemoved = true));
  const rings = await (landRings ??= readLand());
  if (isRemoved) return;
  for (const shift of view.copies) {
    const outlines = rings.map((ring) => view.trace(ring, shift));
    L.polygon(outlines, { pane: "land", className: "land", interactive: false, smoothFactor: 0.5 }).addTo(
      map,
    );
  }
}

function addGraticule(map, view) {
  const layer = L.layerGroup().addTo(map);
  const draw = () => {
    const { lines, labels } = view.pole ? polarGraticule(map, view.pole) : worldGraticule(map);
    layer.clearLayers();
    const traced = lines.map((line) => view.trace(line, 0));
    L.polyline(traced, {
      pane: "graticule",
      className: "graticule",
      interactive: false,
      smoothFactor: 0.2,
    }).addTo(layer);
    for (const [position, text, side] of labels) {
      const icon = L.divIcon({
        className: `degrees ${side}`,
        html: element("span", {}, text),
        iconSize: [0, 0],
      });
      L.marker(position, { icon, pane: "graticule", interactive: false, keyboard: false }).addTo(layer);
    }
  };
  draw();
  map.on("moveend", draw);
}

function stepFor(map) {
  const pixelsADegree = (256 * 2 ** map.getZoom()) / 180;
  return STEPS.find((step) => step * pixelsADegree >= LEAST_PIXELS_A_STEP) ?? STEPS.at(-1);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function worldGraticule(map) {
  const [seen, step] = [map.getBounds(), stepFor(map)];
  const [west, east] = [seen.getWest(), seen.getEast()];
  const [south, north] = [Math.max(seen.getSouth(), -90), Math.min(seen.getNorth(), 90)];
  const meridians = multiples(step, west + step / 3, east - step / 3);
  const parallels = multiples(step, south + step / 3, north - step * 1.2);
  return {
    lines: [
      ...multiples(step, west, east).map((x) => [
        [x, -90],
        [x, 90],
      ]),
      ...multiples(step, south, north).map((y) => [
        [-540, y],
        [540, y],
      ]),
    ],
    labels: [
      ...meridians.map((x) => [[south, x], longitude(wrappedLongitude(x)), "bottom"]),
      ...parallels.map((y) => [[y, west], latitude(y), "left"]),
    ],
  };
}

function polarGraticule(map, pole) {
  const step = Math.min(30, Math.max(5, stepFor(map)));
  const parallels = multiples(step, -30, 89).map((y) => pole * y);
  return {
    lines: [
      ...multiples(30, -150, 180).map((x) => [
        [x, -30 * pole],
        [x, parallels.at(-1)],
      ]),
      ...parallels.map((y) => [
        [-180, y],
        [180, y],
      ]),
    ],
    labels: [
      ...parallels.map((y) => [[y, 90], latitude(y), "bottom"]),
      ...[0, 180].map((x) => [[parallels.at(-1), x], longitude(x), "bottom"]),
    ],
  };
}
