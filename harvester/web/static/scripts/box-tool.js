// Shows the search's box on the world map, and lets a mouse, pen or finger draw a new one.

import { geometryLayers } from "./footprints.js";
import { boxPolygon, unwrappedBox, wrappedLongitude } from "./geometry.js";
import { WORLD } from "./views.js";
import { button } from "./widgets.js";

const LEAST_DRAG_PIXELS = 4;

export class BoxTool {
  button = button("Draw a box", () => this.#arm(!this.#isArmed), { "aria-pressed": "false" });
  #map;
  #layer = L.layerGroup();
  #isArmed = false;
  #start = null;
  #bbox = null;

  constructor(map, onDrawn) {
    this.#map = map.addLayer(this.#layer);
    const canvas = map.getContainer();
    canvas.addEventListener("pointerdown", (event) => {
      if (!this.#isArmed || event.button || event.target.closest(".leaflet-control")) return;
      this.#start = map.mouseEventToContainerPoint(event);
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => this.#start && this.#draw(this.#boxTo(event)));
    canvas.addEventListener("pointerup", (event) => {
      if (!this.#start) return;
      const bbox = this.#boxTo(event);
      this.#arm(!bbox);
      if (bbox) onDrawn(bbox);
    });
    canvas.addEventListener("pointercancel", () => this.#arm(false));
    document.addEventListener("keydown", (event) => event.key === "Escape" && this.#arm(false));
  }

  show(bbox) {
    const isNew = bbox && String(bbox) !== String(this.#bbox);
    this.#bbox = bbox;
    this.#draw(bbox);
    if (isNew) this.#bringIntoSight(bbox);
  }

  #bringIntoSight(bbox) {
    const [west, south, east, north] = unwrappedBox(bbox);
    const seen = this.#map.getBounds().pad(0.01);
    if (
      WORLD.copies.some((shift) =>
        seen.contains([
          [south, west + shift],
          [north, east + shift],
        ]),
      )
    )
      return;
    const bounds = L.latLngBounds([south, west], [north, east]);
    this.#map.fitBounds(bounds, { maxZoom: this.#map.getZoom(), animate: false });
  }

  #arm(isArmed) {
    [this.#isArmed, this.#start] = [isArmed, null];
    this.button.setAttribute("aria-pressed", isArmed);
    this.button.textContent = isArmed ? "Drag on the map" : "Draw a box";
    this.#map.getContainer().classList.toggle("drawing", isArmed);
    this.#map.dragging[isArmed ? "disable" : "enable"]();
    this.#draw(this.#bbox);
  }

  #draw(bbox) {
    this.#layer.clearLayers();
    const layers = bbox ? geometryLayers(boxPolygon(bbox), WORLD, { areas: "box", edges: "box" }) : [];
    for (const layer of layers) this.#layer.addLayer(layer);
  }

  /** Null for a mere click. */
  #boxTo(event) {
    const corners = [this.#start, this.#map.mouseEventToContainerPoint(event)];
    if (corners[0].distanceTo(corners[1]) < LEAST_DRAG_PIXELS) return null;
    const bounds = L.latLngBounds(corners.map((corner) => this.#map.containerPointToLatLng(corner)));
    const onGlobe = (latitude) => Math.max(-90, Math.min(90, latitude));
    const ends = [bounds.getWest(), bounds.getEast()];
    const [west, east] = ends[1] - ends[0] >= 359 ? [-180, 180] : ends.map(wrappedLongitude);
    const digits = this.#map.getZoom() > 4 ? 3 : 1;
    return [west, onGlobe(bounds.getSouth()), east, onGlobe(bounds.getNorth())].map(
      (value) => +value.toFixed(digits),
    );
  }
}
