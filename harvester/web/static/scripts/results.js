// What a search finds, a page at a time, as a list tied to a map: products, or else single files.

import { itemPage, readResults, searchItems } from "./api.js";
import { element, fill } from "./dom.js";
import { asItems, productRows } from "./products.js";
import { parametersOf } from "./search-state.js";
import { badge, button, failure, link } from "./widgets.js";
import { counted, firstFew, formatName, itemTitle, span } from "./wording.js";

const PAGE_SIZE = 100;
const OWN_FIELDS = ["path", "variables", "format", "calendar", "notes"].map((name) => `harvester:${name}`);
const FIELDS = ["geometry", "bbox", "title", "start_datetime", "end_datetime", "deprecated", ...OWN_FIELDS];
const FILE_ORDERS = { oldest: [{ field: "datetime" }], name: [{ field: "harvester:path" }] };

const hasNoTime = ({ properties }) => properties["harvester:notes"]?.some((note) => note.code === "no-time");

export class Results {
  summary = element("p", { class: "summary", role: "status" });
  #list = element("ol", { class: "items" });
  #after = element("div");
  nodes = [this.#list, this.#after];
  #running;
  #map;

  constructor(map) {
    this.#map = map;
  }

  /**
   * Resolves to the search's counts, or to nothing if it failed or another took its place.
   * `filesPage` gives the address of a series' files; without it, files are listed.
   */
  search(body, { sort, filesPage, explainNone }) {
    return this.#run(async (signal) => {
      const parameters = { ...parametersOf(body), sort: sort || "newest" };
      const found = await readResults(parameters, signal);
      if (found.total === 0) this.#show("0 items", [], [], explainNone());
      else if (found.products && filesPage) this.#showProducts(found, [], parameters, filesPage);
      else {
        const sortby = Object.hasOwn(FILE_ORDERS, sort ?? "") ? FILE_ORDERS[sort] : undefined;
        await this.#showFiles({ ...body, sortby, limit: PAGE_SIZE, fields: { include: FIELDS } }, [], found, signal);
      }
      return found;
    });
  }

  /** Shows `explanation` in place of any results, which would belong to another search. */
  withdraw(explanation) {
    this.#running?.abort();
    this.#show("", [], [], explanation);
  }

  async #run(work) {
    this.#running?.abort();
    const { signal } = (this.#running = new AbortController());
    this.summary.textContent = "Searching…";
    this.#list.setAttribute("aria-busy", "true");
    try {
      return await work(signal);
    } catch (error) {
      if (!signal.aborted) this.withdraw(failure("The search failed", error, () => this.#run(work)));
    }
  }

  #show(summary, rows, items, after, { firstNew = 0, hasMore = false } = {}) {
    this.summary.textContent = summary;
    this.#list.removeAttribute("aria-busy");
    fill(this.#list, rows);
    if (firstNew) this.#list.children[firstNew]?.querySelector("a").focus();
    fill(this.#after, after);
    this.#map?.show(items, { hasMore });
  }

  #showProducts(found, earlier, parameters, filesPage) {
    const products = [...earlier, ...found.products];
    const hasMore = products.length < found.product_count && found.products.length > 0;
    const next = async (signal) => {
      const more = await readResults({ ...parameters, offset: products.length }, signal);
      this.#showProducts({ products: [], ...more }, products, parameters, filesPage);
    };
    const kinds = counted(found.product_count, "product");
    this.#show(
      `${counted(found.total, "item")}${found.is_cut ? `; these are the largest ${kinds}` : ` in ${kinds}`}`,
      productRows(products, filesPage, (item) => this.#map?.emphasise(item)),
      asItems(products, filesPage),
      hasMore && button("Show more", () => this.#run(next), { class: "more" }),
      { firstNew: earlier.length, hasMore: hasMore || found.total > products.length },
    );
  }

  async #showFiles(body, earlier, found, signal) {
    const page = await searchItems(body, signal);
    const items = [...earlier, ...page.items.toSorted((a, b) => hasNoTime(a) - hasNoTime(b))];
    const total = found.total ?? page.matched;
    const next = (signal) => this.#showFiles(page.next, items, found, signal);
    this.#show(
      (total === undefined ? `More than ${counted(items.length, "item")}` : counted(total, "item")) +
        (found.refusal ? ". Narrow the search to see facets and products." : ""),
      items.map((item) => this.#fileRow(item)),
      items,
      page.next && button("Show more", () => this.#run(next), { class: "more" }),
      { firstNew: earlier.length, hasMore: Boolean(page.next) },
    );
  }

  #fileRow(item) {
    const { properties } = item;
    const [title, path] = [itemTitle(item), properties["harvester:path"]];
    const [format, calendar] = [properties["harvester:format"], properties["harvester:calendar"]];
    const notes = properties["harvester:notes"] ?? [];
    const when = span(properties.start_datetime, properties.end_datetime);
    const [enter, leave] = [() => this.#map?.emphasise(item), () => this.#map?.emphasise()];
    const about = [path?.includes("/") && (properties.title || path), firstFew(properties["harvester:variables"] ?? [], 4)];
    return element(
      "li",
      { onmouseenter: enter, onmouseleave: leave, onfocusin: enter, onfocusout: leave },
      link(itemPage(item.collection, item.id), path?.includes("/") ? path.split("/").slice(-1)[0] : title),
      element("span", { class: "when" }, hasNoTime(item) ? `no dates; modified ${when}` : when),
      element("span", { class: "about" }, about.filter(Boolean).join(" · ")),
      element(
        "span",
        { class: "badges" },
        properties.deprecated && badge("superseded", "warn"),
        notes.length > 0 && badge(counted(notes.length, "note"), "warn"),
        calendar && !/^(standard|proleptic_gregorian)$/.test(calendar) && badge(calendar),
        format && badge(formatName(format)),
      ),
    );
  }
}
