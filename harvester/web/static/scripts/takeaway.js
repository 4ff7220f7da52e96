// A search to take along: as Python, as the API's URL, and as a list of files.

import { hrefsFile, readCode } from "./api.js";
import { element, fill } from "./dom.js";
import { copyButton, copyable, failure } from "./widgets.js";

export class Takeaway {
  #content = element("div");
  #parameters;
  node = element(
    "details",
    { class: "takeaway", ontoggle: () => this.#load() },
    element("summary", {}, "Code and downloads"),
    this.#content,
  );

  show(parameters, { unfold = false } = {}) {
    this.#parameters = parameters;
    if (unfold && !this.node.open) this.node.open = true;
    else this.#load();
  }

  async #load() {
    const parameters = this.#parameters;
    fill(this.#content);
    if (!this.node.open) return;
    try {
      const { url, code } = await readCode(parameters);
      if (parameters !== this.#parameters) return;
      const address = element("code", {}, url);
      const download = element("a", { href: hrefsFile(parameters), download: "hrefs.txt" }, "Download the list of hrefs");
      fill(this.#content, copyable(code), element("p", { class: "ways" }, copyButton("Copy the URL", url, address), download), element("p", { class: "quiet small" }, address));
    } catch (error) {
      if (parameters === this.#parameters) fill(this.#content, failure("No code", error, () => this.#load()));
    }
  }
}
