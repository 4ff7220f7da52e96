// A series on a line of time: the stretches that have data, and the gaps between them.

import { element } from "./dom.js";
import { quiet } from "./widgets.js";
import { counted, instant, span } from "./wording.js";

/** STAC's first interval is the whole, and any further ones are its parts. */
export function timeline([whole, ...parts]) {
  const [first, last] = whole.map(Date.parse);
  const stretches = parts.length ? parts : [whole];
  const bars = stretches.map(([start, end]) => {
    const bar = element("span", { title: span(start, end) });
    const [left, right] = [start, end].map((time) => (100 * (Date.parse(time) - first)) / (last - first));
    Object.assign(bar.style, { left: `min(${left}%, 100% - 2px)`, width: `${right - left}%` });
    return bar;
  });
  const gaps = stretches.slice(1).map(([start], index) => `after ${instant(stretches[index][1])}, until ${instant(start)}`);
  const list = element("ul", {}, gaps.map((gap) => element("li", {}, `No data ${gap}`)));
  return [
    element("div", { class: "timeline", role: "img", "aria-label": span(...whole) }, bars),
    element("div", { class: "axis" }, whole.map((time) => element("span", {}, instant(time)))),
    gaps.length
      ? element("details", { open: gaps.length <= 3 }, element("summary", {}, counted(gaps.length, "gap")), list)
      : quiet("No gaps."),
  ];
}
