// Plain geometry on [longitude, latitude] positions, for drawing.

/** The polygons, lines and points of any GeoJSON geometry. */
export function partsOf(geometry) {
  const members = geometry.type === "GeometryCollection" ? geometry.geometries : [geometry];
  const all = (type) =>
    members.flatMap((one) =>
      one.type === type ? [one.coordinates] : one.type === `Multi${type}` ? one.coordinates : [],
    );
  return { polygons: all("Polygon"), lines: all("LineString"), points: all("Point") };
}

/** The share of the longitude-latitude rectangle that the polygons cover. */
export function shareOfMap(polygons) {
  const area = (ring) =>
    Math.abs(segmentsOf(ring).reduce((sum, [a, b]) => sum + a[0] * b[1] - b[0] * a[1], 0)) / 2;
  const areas = polygons.flatMap((rings) => rings.map((ring, index) => (index ? -area(ring) : area(ring))));
  return areas.reduce((sum, one) => sum + one, 0) / (360 * 180);
}

/** The polygons' outlines, less the edges that only close them over a pole or cut them at the antimeridian. */
export function realEdges(polygons) {
  const segments = polygons.flat().flatMap(segmentsOf);
  const lies = ([a, b], axis, value) => a[axis] === value && b[axis] === value;
  const seams = new Map([180, -180].map((side) => [side, segments.filter((one) => lies(one, 0, side))]));
  const real = segments.flatMap((segment) => {
    const side = segment[0][0];
    if (lies(segment, 1, 90) || lies(segment, 1, -90)) return [];
    return seams.has(side) && lies(segment, 0, side) ? unmatched(segment, seams.get(-side)) : [segment];
  });
  const lines = [];
  for (const [from, to] of real) {
    if (lines.at(-1)?.at(-1) === from) lines.at(-1).push(to);
    else lines.push([from, to]);
  }
  return lines;
}

/** An edge along the antimeridian is real only where the footprint does not go on beyond it. */
function unmatched(segment, opposite) {
  const range = ([a, b]) => [Math.min(a[1], b[1]), Math.max(a[1], b[1])];
  let left = [range(segment)];
  for (const [low, high] of opposite.map(range)) {
    left = left
      .flatMap(([south, north]) => [
        [south, Math.min(north, low)],
        [Math.max(south, high), north],
      ])
      .filter(([south, north]) => north - south > 1e-6);
  }
  return left.map((latitudes) => latitudes.map((latitude) => [segment[0][0], latitude]));
}

function segmentsOf(line) {
  return line.slice(1).map((position, index) => [line[index], position]);
}

/** Adds positions, so that an edge that is straight in degrees bends as it should in another projection. */
export function densified(line, step = 1) {
  const between = ([a, b]) => {
    const pieces = Math.ceil(Math.abs(b[0] - a[0]) / step) || 1;
    const at = (share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
    return Array.from({ length: pieces }, (_, index) => at((index + 1) / pieces));
  };
  return [line[0], ...segmentsOf(line).flatMap(between)];
}

/** A ring from the sphere, without jumps at the antimeridian, and closed over the pole that it circles. */
export function flattened(ring) {
  let previous = ring[0][0];
  const flat = ring.map(([longitude, latitude]) => {
    previous = longitude + 360 * Math.round((previous - longitude) / 360);
    return [previous, latitude];
  });
  const [[first, latitude], [last]] = [flat[0], flat.at(-1)];
  const pole = 90 * Math.sign(latitude);
  return Math.abs(last - first) < 180 ? flat : [...flat, [last, pole], [first, pole], flat[0]];
}

/** With its east beyond 180 if it crosses the antimeridian. */
export function unwrappedBox([west, south, east, north]) {
  return [west, south, east < west ? east + 360 : east, north];
}

export function wrappedLongitude(longitude) {
  return Math.abs(longitude) <= 180 ? longitude : longitude - 360 * Math.round(longitude / 360);
}

export function boxPolygon([west, south, east, north]) {
  const ring = (left, right) => [
    [left, south],
    [right, south],
    [right, north],
    [left, north],
    [left, south],
  ];
  const rings = west <= east ? [ring(west, east)] : [ring(west, 180), ring(-180, east)];
  return { type: "MultiPolygon", coordinates: rings.map((one) => [one]) };
}
