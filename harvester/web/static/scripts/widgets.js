// The small pieces that several pages are made of.

import { element } from "./dom.js";

export const link = (href, ...children) => element("a", { href }, children);
export const quiet = (...children) => element("p", { class: "quiet" }, children);
export const code = (text) => element("code", {}, text);
export const badge = (text, tone = "") => element("span", { class: `badge ${tone}` }, text);
export const section = (title, ...children) => element("section", {}, element("h2", {}, title), children);

export function button(label, onclick, attributes = {}) {
  return element("button", { type: "button", onclick, ...attributes }, label);
}

/** A link if a dataset's address is one of the web, and else plain text. */
export function outsideLink(address, label = address) {
  return /^https?:\/\//i.test(address) ? element("a", { href: address, rel: "noreferrer" }, label) : label;
}

/** The harvester's own prose, in which backticks mark code. */
export function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? code(part) : part));
}

/** A long text, cut short until the reader asks for the rest. */
export function folded(text, most) {
  if (!text || text.length <= 1.2 * most) return text;
  const holder = element("span", { tabindex: -1 }, `${text.slice(0, most).trimEnd()}… `);
  const unfold = () => {
    holder.textContent = text;
    holder.focus({ preventScroll: true });
  };
  holder.append(button("Show all", unfold, { class: "plain" }));
  return holder;
}

export function notice(title, ...children) {
  return element("div", { class: "notice" }, element("strong", {}, title), element("p", {}, children));
}

export function failure(title, error, retry) {
  const cause = element("p", {}, error.message);
  const again = retry && button("Try again", retry);
  return element("div", { class: "notice bad", role: "alert" }, element("strong", {}, title), cause, again);
}

/** Pairs of a name and a value. Those without a value are left out. */
export function facts(pairs) {
  const entries = pairs
    .filter(([, value]) => value && value.length !== 0)
    .map(([name, value]) => [
      element("dt", {}, name),
      element("dd", {}, typeof value === "string" ? folded(value, 140) : value),
    ]);
  return element("dl", { class: "facts" }, entries);
}

/** On a narrow screen each row becomes a block, whose cells name their own columns. */
export function table(headings, rows) {
  const used = headings.map((_, column) => rows.some((row) => (row[column] ?? "") !== ""));
  const kept = (cells) => cells.filter((_, column) => used[column]);
  const cell = (value, column) => element("td", { "data-label": headings[column] }, value);
  return element(
    "table",
    {},
    element(
      "thead",
      {},
      element(
        "tr",
        {},
        kept(headings).map((text) => element("th", { scope: "col" }, text)),
      ),
    ),
    element(
      "tbody",
      {},
      rows.map((row) => element("tr", {}, kept(row.map(cell)))),
    ),
  );
}

/** A table that shows its first rows, and the rest on request. */
export function longTable(headings, rows, most = 15) {
  if (rows.length <= most + 5) return table(headings, rows);
  const holder = element("div", { tabindex: -1 }, table(headings, rows.slice(0, most)));
  const showAll = () => {
    holder.replaceChildren(table(headings, rows));
    holder.focus({ preventScroll: true });
  };
  holder.append(button(`Show all ${rows.length}`, showAll, { class: "more" }));
  return holder;
}

export function copyable(text) {
  const lines = text
    .split("\n")
    .map((line) => element("span", { class: line.startsWith("#") && "quiet" }, `${line}\n`));
  const block = element("pre", { tabindex: 0 }, lines);
  return element("div", { class: "snippet" }, copyButton("Copy", `${text}\n`, block), block);
}

/** `shown` is the element that holds the text. */
export function copyButton(label, text, shown) {
  const copy = button(label, async () => {
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(shown); // a page on plain HTTP has no clipboard
      copy.textContent = "Selected: now copy it";
    }
  });
  copy.setAttribute("aria-live", "polite");
  return copy;
}
