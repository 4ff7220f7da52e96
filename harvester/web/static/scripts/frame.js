// What every page shares: its header, its title, and what it says when it cannot load.

import { readCatalog } from "./api.js";
import { element, fill } from "./dom.js";
import { failure, link, quiet } from "./widgets.js";

const PLACES = { Search: "./", Collections: "collections.html", Status: "status.html", API: "../api.html" };

export const main = document.querySelector("main");
const brand = element("span", {}, "harvester");
let subject = document.title;

export function setTitle(text) {
  subject = text;
  document.title = `${subject} · ${brand.textContent}`;
}

export function addFrame(current) {
  const places = Object.entries(PLACES).map(([name, href]) =>
    element("a", { href, "aria-current": name === current && "page" }, name),
  );
  const home = element(
    "a",
    { class: "brand", href: "./" },
    element("img", { src: "icon.svg", alt: "" }),
    brand,
  );
  main.before(element("header", {}, home, element("nav", { "aria-label": "Pages" }, places)));
  readCatalog().then(
    (catalog) => {
      brand.textContent = catalog.title;
      setTitle(subject);
    },
    () => {}, // the page's own requests say what is wrong
  );
}

/** Runs `show`, and explains in the page's place if it fails. */
export async function showOrExplain(title, show) {
  try {
    await show();
  } catch (error) {
    const ways = quiet(link("./", "Search the catalog"), ", or see its ", link("status.html", "status"), ".");
    fill(
      main,
      failure(title, error, () => location.reload()),
      ways,
    );
  }
}

export function requiredParameter(name) {
  const value = new URLSearchParams(location.search).get(name);
  if (!value) throw new Error(`The address lacks its “${name}”.`);
  return value;
}
