// Numbers, dates and places as a reader would write them.

const FORMATS = new Map([
  ["zarr-v2", "Zarr 2"],
  ["zarr-v3", "Zarr 3"],
  ["netcdf3", "NetCDF-3"],
  ["netcdf4", "NetCDF-4"],
  ["hdf5", "HDF5"],
  ["grib1", "GRIB 1"],
  ["grib2", "GRIB 2"],
  ["icechunk", "Icechunk"],
  ["kerchunk", "Kerchunk"],
]);
const UNITS_OF_TIME = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];

export const formatName = (format) => FORMATS.get(format) ?? format;
export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const itemTitle = ({ id, properties }) =>
  String(properties.title || properties["harvester:path"] || id);

export function shortNumber(value) {
  return typeof value === "number" && !Number.isInteger(value)
    ? String(+value.toPrecision(7))
    : String(value);
}

export function firstFew(values, most) {
  const rest = values.length - most;
  return values.slice(0, most).join(", ") + (rest > 0 ? ` and ${count(rest)} more` : "");
}

export function size(bytes) {
  const power = Math.min(5, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${+(bytes / 1000 ** power).toPrecision(3)} ${["B", "kB", "MB", "GB", "TB", "PB"][power]}`;
}

/** Works on the text, since a model's 30 February is no Date. */
export function instant(text) {
  return text
    .replace(/(\.\d+)?Z?$/, "")
    .replace(/T00:00:00$/, "")
    .replace(/:00$/, "")
    .replace("T", " ");
}

export function span(start, end) {
  const wholeDay = /T00:00:00Z?$/.test(start) ? /T23:59:59(\.9+)?Z?$/ : /^$/;
  const [first, last] = [start, end?.replace(wholeDay, "")].map((text) => (text ? instant(text) : "…"));
  if (first === last) return first;
  const [[firstDay, firstTime], [lastDay, lastTime]] = [first.split(" "), last.split(" ")];
  return firstDay === lastDay ? `${firstDay} ${firstTime ?? "00:00"} to ${lastTime}` : `${first} to ${last}`;
}

export function duration(seconds) {
  const [unit, length] = UNITS_OF_TIME.find(([, length]) => seconds >= 2 * length) ?? UNITS_OF_TIME.at(-1);
  return counted(seconds < 10 ? +seconds.toFixed(1) : Math.round(seconds / length), unit);
}

export function fromNow(text) {
  const seconds = Math.round((Date.parse(text) - Date.now()) / 1000);
  if (Math.abs(seconds) < 2) return "just now";
  return seconds > 0 ? `in ${duration(seconds)}` : `${duration(-seconds)} ago`;
}

function degrees(value, positive, negative) {
  const rounded = +Math.abs(value).toFixed(4);
  return `${rounded}°${rounded % 180 === 0 ? "" : value > 0 ? positive : negative}`;
}

export const longitude = (value) => degrees(value, "E", "W");
export const latitude = (value) => degrees(value, "N", "S");

export function box([west, south, east, north]) {
  const range = (name, low, high) => (low === high ? name(low) : `${name(low)} to ${name(high)}`);
  if (east - west >= 360) {
    return north - south >= 180 ? "The whole globe" : `All longitudes, ${range(latitude, south, north)}`;
  }
  const crossing = west > east ? " across the antimeridian" : "";
  return `${range(longitude, west, east)}${crossing}, ${range(latitude, south, north)}`;
}
