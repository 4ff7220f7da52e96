// The items that a search finds, a page at a time, as a list tied to a map.

import { itemPage, searchItems } from "./api.js";
import { element, fill } from "./dom.js";
import { badge, button, failure, link } from "./widgets.js";
import { counted, firstFew, formatName, itemTitle, span } from "./wording.js";

const PAGE_SIZE = 100;
const OWN_FIELDS = ["path", "variables", "format", "calendar", "notes"].map((name) => `harvester:${name}`);
const FIELDS = ["geometry", "bbox", "title", "start_datetime", "end_datetime", ...OWN_FIELDS];

export class Results {
  #summary = element("p", { class: "summary", role: "status" });
  #list = element("ol", { class: "items" });
  #after = element("div");
  #items = [];
  #running;
  #map;

  constructor(parent, map) {
    parent.append(this.#summary, this.#list, this.#after);
    this.#map = map;
  }

  /** `explainNone` gives what to show if nothing is found. */
  search(body, explainNone) {
    return this.#load({ ...body, limit: PAGE_SIZE, fields: { include: FIELDS } }, [], explainNone);
  }

  /** Shows `explanation` in place of any results, which would belong to another search. */
  withdraw(explanation) {
    this.#running?.abort();
    this.#list.removeAttribute("aria-busy");
    for (const node of [this.#summary, this.#list]) fill(node);
    fill(this.#after, explanation);
    this.#map?.show([]);
  }

  async #load(body, earlier, explainNone) {
    this.#running?.abort();
    const { signal } = (this.#running = new AbortController());
    this.#summary.textContent = "Searching…";
    this.#list.setAttribute("aria-busy", "true");
    if (!earlier.length) fill(this.#after);
    try {
      const { items, next } = await searchItems(body, signal);
      this.#items = [...earlier, ...items];
      this.#show(earlier.length, next, explainNone);
    } catch (error) {
      if (!signal.aborted)
        this.withdraw(failure("The search failed", error, () => this.#load(body, earlier, explainNone)));
    }
  }

  #show(firstNew, next, explainNone) {
    const items = this.#items;
    const found = counted(items.length, "item");
    this.#summary.textContent = next ? `The latest ${found}; there are more` : found;
    this.#list.removeAttribute("aria-busy");
    fill(
      this.#list,
      items.map((item) => this.#row(item)),
    );
    if (firstNew) this.#list.children[firstNew]?.querySelector("a").focus();
    const more = next && button("Show more", () => this.#load(next, items, explainNone), { class: "more" });
    fill(this.#after, items.length ? more : explainNone());
    this.#map?.show(items, { hasMore: Boolean(next) });
  }

  #row(item) {
    const { properties } = item;
    const [title, path] = [itemTitle(item), properties["harvester:path"]];
    const [format, calendar] = [properties["harvester:format"], properties["harvester:calendar"]];
    const notes = properties["harvester:notes"] ?? [];
    const hasNoTime = notes.some((note) => note.code === "no-time");
    const when = span(properties.start_datetime, properties.end_datetime);
    const [enter, leave] = [() => this.#map?.emphasise(item), () => this.#map?.emphasise()];
    return element(
      "li",
      { onmouseenter: enter, onmouseleave: leave, onfocusin: enter, onfocusout: leave },
      link(itemPage(item.collection, item.id), title),
      element("span", { class: "when" }, hasNoTime ? `no dates; modified ${when}` : when),
      element(
        "span",
        { class: "about" },
        [path !== title && path, firstFew(properties["harvester:variables"] ?? [], 4)]
          .filter(Boolean)
          .join(" · "),
      ),
      element(
        "span",
        { class: "badges" },
        notes.length > 0 && badge(counted(notes.length, "note"), "warn"),
        calendar && calendar !== "standard" && badge(calendar),
        format && badge(formatName(format)),
      ),
    );
  }
}
