// How many results reach into each stretch of time. Dragging across it chooses the dates.

import { element, fill } from "./dom.js";
import { counted, instant } from "./wording.js";

/** As the form takes a date: without the parts that say nothing. */
const shortened = (day, month, date) => day.replace(new RegExp(`-${month}-${date}$`), "");

export class Histogram {
  #bars = element("div", { class: "bars", role: "img" });
  #axis = element("div", { class: "axis" });
  #edges = [];
  #from = null;
  node = element("div", { class: "histogram", hidden: true }, this.#bars, this.#axis);

  /** `onChoice` takes `from` and `to`. The keyboard has the form's fields for the same. */
  constructor(onChoice) {
    const bars = this.#bars;
    bars.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      this.#from = this.#barAt(event);
      bars.setPointerCapture(event.pointerId);
      this.#mark(this.#from);
    });
    bars.addEventListener("pointermove", (event) => this.#from !== null && this.#mark(this.#barAt(event)));
    bars.addEventListener("pointercancel", () => this.#mark((this.#from = null)));
    bars.addEventListener("pointerup", (event) => {
      if (this.#from === null) return;
      const [first, last] = [this.#from, this.#barAt(event)].sort((a, b) => a - b);
      const end = new Date(Date.parse(this.#edges[last + 1]) - 1).toISOString();
      this.#from = null;
      onChoice({
        from: shortened(this.#edges[first].slice(0, 10), "01", "01"),
        to: shortened(end.slice(0, 10), "12", "31"),
      });
    });
  }

  show({ edges = [], counts = [] } = {}) {
    this.#edges = edges;
    this.node.hidden = counts.length < 2;
    if (this.node.hidden) return;
    const [most, label] = [Math.max(...counts), (edge) => shortened(instant(edge), "01", "01")];
    fill(
      this.#bars,
      counts.map((number, index) => {
        const bar = element("span");
        bar.style.height = number ? `${Math.max(6, (100 * number) / most)}%` : 0;
        return element("div", { title: `From ${label(edges[index])}: ${counted(number, "item")}` }, bar);
      }),
    );
    const [first, last] = [edges[0], edges.at(-1)].map(label);
    this.#bars.setAttribute("aria-label", `Results over time, from ${first} to ${last}`);
    fill(
      this.#axis,
      [first, "Drag to choose dates", last].map((text) => element("span", {}, text)),
    );
  }

  #barAt({ clientX }) {
    const [{ left, width }, size] = [this.#bars.getBoundingClientRect(), this.#edges.length - 1];
    return Math.max(0, Math.min(size - 1, Math.floor(((clientX - left) / width) * size)));
  }

  #mark(to) {
    const isWithin = (index) => to !== null && (index - this.#from) * (index - to) <= 0;
    [...this.#bars.children].forEach((bar, index) => bar.classList.toggle("marked", isWithin(index)));
  }
}
