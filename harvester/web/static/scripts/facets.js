// The lists of values to tick. Their counts come from the catalog's tallies, which know only collections.

import { readFacets } from "./api.js";
import { element, fill, refill } from "./dom.js";
import { FACETS } from "./search-state.js";
import { button, failure } from "./widgets.js";
import { count, formatName } from "./wording.js";

const SHOWN_AT_FIRST = 6;
const SHOWN_A_STEP = 50;
const TOO_FEW_TO_HIDE = 2;

export const facetTitle = (name) => name[0].toUpperCase() + name.slice(1);
export const facetLabel = (name, value) => (name === "format" ? formatName(value) : value);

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
      placeholder: `Find a ${name}`,
      "aria-label": `Find a ${name}`,
      oninput: () => this.#draw(),
      onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
    });
    this.node = element(
      "fieldset",
      { hidden: true },
      element("legend", {}, facetTitle(name)),
      this.#finder,
      this.#list,
    );
  }

  show(counts, chosen) {
    const fresh = new Map(counts.map(([value, number]) => [String(value), number]));
    // Redrawing between a press and its release would swallow the click.
    if (JSON.stringify([[...fresh], chosen]) === JSON.stringify([[...this.#counts], this.#chosen])) return;
    [this.#counts, this.#chosen] = [fresh, chosen];
    this.node.hidden = !counts.length && !chosen.length;
    this.#finder.hidden = counts.length <= SHOWN_AT_FIRST + TOO_FEW_TO_HIDE && !this.#finder.value;
    this.#draw();
  }

  #draw() {
    const typed = this.#finder.value.trim();
    const fits = (value) => facetLabel(this.#name, value).toLowerCase().includes(typed.toLowerCase());
    const fitting = [...this.#counts.keys()].filter(fits);
    // The tallies give only the commonest values, so any other can be asked for by its exact name.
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
  #facets;
  #meaning = element("div", { class: "hint" });
  #latest;

  /** `onChoice` takes the part of the search's state that changed. */
  constructor(parent, onChoice) {
    this.#facets = new Map(FACETS.map((name) => [name, new Facet(name, onChoice)]));
    fill(
      parent,
      this.#meaning,
      [...this.#facets.values()].map((facet) => facet.node),
    );
  }

  async show(state) {
    this.#latest = state;
    try {
      const counts = await readFacets(state.collection);
      if (this.#latest !== state) return;
      for (const [name, facet] of this.#facets) facet.show(counts[name], state[name]);
      const scope = state.collection.length ? "the ticked collections" : "the catalog";
      const meaning = `Numbers count all items in ${scope}, not just those found. Within a list, any tick matches.`;
      fill(this.#meaning, counts.collection.length > 0 && meaning);
    } catch (error) {
      if (this.#latest === state)
        fill(
          this.#meaning,
          failure("No facets", error, () => this.show(state)),
        );
    }
  }
}
