// The results gathered by series: one row for each product, which opens into its files.

import { itemPage } from "./api.js";
import { element } from "./dom.js";
import { badge, link } from "./widgets.js";
import { counted, firstFew, formatName, span } from "./wording.js";

/** A product as the map draws an item. One of its files stands for it. */
export function asItems(products, filesPage) {
  return products.map((product) => ({
    ...product.example,
    properties: { title: titleOf(product, products) },
    href: pageOf(product, filesPage),
  }));
}

/** `filesPage` gives the address at which a series' files are listed. */
export function productRows(products, filesPage, emphasise) {
  return products.map((product) => {
    const { calendar, format, frequency, notes } = product;
    const when = span(product.start, product.end);
    const [enter, leave] = [() => emphasise(product.example), () => emphasise()];
    return element(
      "li",
      { onmouseenter: enter, onmouseleave: leave, onfocusin: enter, onfocusout: leave },
      link(pageOf(product, filesPage), titleOf(product, products)),
      element("span", { class: "when" }, product.is_dated ? when : `no dates; modified ${when}`),
      element("span", { class: "about" }, [product.pattern, firstFew(product.variables, 4)].filter(Boolean).join(" · ")),
      element(
        "span",
        { class: "badges" },
        product.count > 1 && badge(counted(product.count, "file"), "good"),
        notes > 0 && badge(counted(notes, "note"), "warn"),
        frequency && badge(frequency),
        calendar && !/^(standard|proleptic_gregorian)$/.test(calendar) && badge(calendar),
        format && badge(formatName(format)),
      ),
    );
  });
}

function pageOf({ count, series, example }, filesPage) {
  return count > 1 ? filesPage(series) : itemPage(example.collection, example.id);
}

/** A lone dataset goes by its own title, if that tells it from the others. */
function titleOf(product, products) {
  const isTelling = products.filter((other) => other.own_title === product.own_title).length === 1;
  return (product.count === 1 && isTelling && product.own_title) || product.title;
}
