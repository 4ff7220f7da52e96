// The list of collections.

import { collectionPage, readCollections, readSizes } from "./api.js";
import { element, fill } from "./dom.js";
import { addFrame, main, showOrExplain } from "./frame.js";
import { link, notice } from "./widgets.js";
import { counted, firstFew, span } from "./wording.js";

addFrame("Collections");
showOrExplain("The collections cannot be shown", async () => {
  const asked = new URLSearchParams(location.search).get("token");
  const { collections, token } = await readCollections(asked);
  const sizes = new Map(Object.entries(await readSizes(collections.map((one) => one.id))));
  const status = link("status.html", "status page");
  fill(
    main,
    element("h1", {}, "Collections"),
    collections.length
      ? element(
          "ul",
          { class: "items" },
          collections.map((one) => row(one, sizes.get(one.id))),
        )
      : notice(
          "No collections yet",
          "One appears with its first item. The ",
          status,
          " shows how far the crawl is.",
        ),
    token && element("p", { class: "more" }, link(`?${new URLSearchParams({ token })}`, "Next page")),
  );
});

function row(collection, size) {
  const variables = Object.keys(collection.item_assets?.data?.["cube:variables"] ?? {});
  return element(
    "li",
    {},
    link(collectionPage(collection.id), collection.title),
    element("span", { class: "when" }, span(...collection.extent.temporal.interval[0])),
    element("span", { class: "about" }, firstFew(variables, 8)),
    element("span", { class: "when" }, size && counted(size, "item")),
  );
}
