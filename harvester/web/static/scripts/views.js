// The ways to lay the globe flat: a world map that repeats sideways, and a view from above each pole.

import { densified, unwrappedBox } from "./geometry.js";

const RADIANS = Math.PI / 180;

export const WORLD = {
  name: "World",
  crs: L.CRS.EPSG4326,
  copies: [-360, 0, 360],
  limits: [
    [-90, -540],
    [90, 540],
  ],
  trace: (line, shift) => line.map(([longitude, latitude]) => [latitude, longitude + shift]),

  fit(map, bbox) {
    const [west, south, east, north] = unwrappedBox(bbox);
    const span = Math.max(east - west, north - south);
    // What is a dot at any scale is better shown with a coast in sight.
    const margin = east - west >= 360 ? 0 : span < 0.3 ? 15 : Math.max(3, span / 8);
    const corners = [
      [Math.max(south - margin, -90), west - margin],
      [Math.min(north + margin, 90), east + margin],
    ];
    map.fitBounds(corners, { animate: false });
  },
};

/** Azimuthal equidistant, with Greenwich below the North Pole and above the South Pole. */
function polarView(name, sign) {
  const projection = {
    bounds: L.bounds([-180, -180], [180, 180]),
    project({ lat, lng }) {
      const radius = 90 - sign * lat;
      return L.point(radius * Math.sin(lng * RADIANS), -sign * radius * Math.cos(lng * RADIANS));
    },
    unproject: ({ x, y }) => L.latLng(sign * (90 - Math.hypot(x, y)), Math.atan2(x, -sign * y) / RADIANS),
  };
  const transformation = new L.Transformation(1 / 180, 1, -1 / 180, 1);
  return {
    name,
    pole: sign,
    crs: { ...L.CRS.Earth, projection, transformation, infinite: true, wrapLng: undefined },
    copies: [0],
    trace: (line) => densified(line).map(([longitude, latitude]) => [latitude, longitude]),

    fit(map, [, south, , north]) {
      const radius = Math.max(10, 1.12 * (90 - Math.min(sign * south, sign * north)));
      const { x, y } = map.getSize();
      map.setView([sign * 90, 0], Math.log2((Math.min(x, y) * 90) / (256 * radius)), { animate: false });
    },
  };
}

const NORTH = polarView("North polar", 1);
const SOUTH = polarView("South polar", -1);

/** The views that suit a box, the best first. */
export function viewsFor(bbox) {
  const [west, south, east, north] = unwrappedBox(bbox);
  const [polar, nearest, farthest] = north + south >= 0 ? [NORTH, north, south] : [SOUTH, -south, -north];
  if (nearest < 60 || farthest < -30) return [WORLD];
  const isStretched = nearest >= 85 || (east - west >= 120 && farthest >= 25);
  return isStretched && farthest >= -10 ? [polar, WORLD] : [WORLD, polar];
}
