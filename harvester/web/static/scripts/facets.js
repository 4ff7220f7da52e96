// The lists of values to tick, each with the number of results that have it.

import { element, fill, refill } from "./dom.js";
import { keyOf } from "./search-state.js";
import { button } from "./widgets.js";
import { count, formatName } from "./wording.js";

const SHOWN_AT_FIRST = 5;
const SHOWN_A_STEP = 50;
const TOO_FEW_TO_HIDE = 2;
const titles = new Map();
const names = new Map();

export function facetTitle(key) {
  const title = titles.get(key) ?? (key.replace(/^f\.|^.*:/, "") || key);
  return title[0].toUpperCase() + title.slice(1);
}

export function facetLabel(key, value) {
  if (key === "format") return formatName(value);
  return key === "quantity" ? value.replaceAll("_", " ") : (names.get(`${key} ${value}`) ?? value);
}

class Facet {
  #name;
  #onChoice;
  #counts = new Map();
  #chosen = [];
  #most = SHOWN_AT_FIRST;
  #list = element("div", { class: "choices" });
  #finder;

  constructor(name, onChoice) {
    [this.#name, this.#onChoice] = [name, onChoice];
    this.#finder = element("input", {
      type: "search",
      placeholder: "Find",
      "aria-label": `Find in ${facetTitle(name)}`,
      oninput: () => this.#draw(),
      onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
    });
    this.node = element("fieldset", {}, element("legend", {}, facetTitle(name)), this.#finder, this.#list);
  }

  show(counts, chosen) {
    const fresh = new Map(counts.map(([value, number]) => [String(value), number]));
    if (JSON.stringify([[...fresh], chosen]) === JSON.stringify([[...this.#counts], this.#chosen])) return;
    [this.#counts, this.#chosen] = [fresh, chosen];
    this.#finder.hidden = counts.length <= SHOWN_AT_FIRST + TOO_FEW_TO_HIDE && !this.#finder.value;
    this.#draw();
  }

  #draw() {
    const typed = this.#finder.value.trim();
    const fits = (value) => facetLabel(this.#name, value).toLowerCase().includes(typed.toLowerCase());
    const fitting = [...this.#counts.keys()].filter(fits);
    // The server gives only the commonest values, so any other can be asked for by its exact name.
    const unlisted = typed && !fitting.length ? [typed] : [];
    const most = fitting.length <= this.#most + TOO_FEW_TO_HIDE ? fitting.length : this.#most;
    const shown = [...new Set([...fitting.slice(0, most), ...unlisted, ...this.#chosen])];
    const showMore = () => {
      const firstNew = fitting[this.#most];
      this.#most += SHOWN_A_STEP;
      this.#draw();
      [...this.#list.querySelectorAll("input")].find((box) => box.value === firstNew).focus();
    };
    const more = fitting.length > most && button("Show more", showMore, { class: "plain" });
    refill(
      this.#list,
      shown.map((value) => this.#choice(value)),
      more,
    );
  }

  #choice(value) {
    const onchange = (event) => {
      const others = this.#chosen.filter((other) => other !== value);
      this.#chosen = event.target.checked ? [...others, value] : others;
      this.#onChoice({ [this.#name]: this.#chosen });
    };
    const checked = this.#chosen.includes(value);
    return element(
      "label",
      {},
      element("input", { type: "checkbox", value, checked, onchange, "data-key": value }),
      element("span", { class: "name" }, facetLabel(this.#name, value)),
      element("span", { class: "count" }, this.#counts.has(value) && count(this.#counts.get(value))),
    );
  }
}

export class Facets {
  #facets = new Map();
  #parent;
  #onChoice;
  #waiting;
  #isPressed = false;

  /** `onChoice` takes the part of the search's state that changed. */
  constructor(parent, onChoice) {
    [this.#parent, this.#onChoice] = [parent, onChoice];
    // Redrawing between a press and its release would swallow the click.
    parent.addEventListener("pointerdown", () => (this.#isPressed = true));
    const release = () => {
      this.#isPressed = false;
      setTimeout(() => this.#waiting && this.show(...this.#waiting));
    };
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, release);
  }

  /** `widened` has, for each ticked facet, its counts without its own ticks. */
  show(state, { facets = [], total }, widened) {
    this.#waiting = this.#isPressed ? [state, { facets, total }, widened] : null;
    if (this.#isPressed) return;
    const nodes = facets.flatMap(({ name, label, values }) => {
      const [key, chosen] = [keyOf(name), state[keyOf(name)] ?? []];
      const counts = widened.get(key) ?? values;
      titles.set(key, label);
      for (const [value, , title] of counts) if (title) names.set(`${key} ${value}`, title);
      const narrows = counts.length > 1 || counts[0]?.[1] < total;
      if (!narrows && !chosen.length) return [];
      if (!this.#facets.has(key)) this.#facets.set(key, new Facet(key, this.#onChoice));
      this.#facets.get(key).show(counts, chosen);
      return [this.#facets.get(key).node];
    });
    const focused = document.activeElement;
    fill(this.#parent, nodes);
    if (this.#parent.contains(focused)) focused.focus({ preventScroll: true });
  }
}
