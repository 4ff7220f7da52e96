// A source on the status page: its running, last and next crawl, and the ones before.

import { element } from "./dom.js";
import { badge, code, facts, table } from "./widgets.js";
import { count, counted, duration, fromNow, instant, size } from "./wording.js";

const OUTCOMES = ["added", "updated", "unchanged", "removed", "failed"];
const TONES = { complete: "good", incomplete: "bad", interrupted: "warn" };
const OVERDUE_MILLISECONDS = 60_000;

const moment = (text) => element("time", { datetime: text, title: `${instant(text)} UTC` }, fromNow(text));
const seconds = ({ started, finished }) =>
  Math.max(0, (finished ? Date.parse(finished) : Date.now()) - Date.parse(started)) / 1000;
const stateBadge = (crawl) => badge(crawl.state, TONES[crawl.state]);

export function sourceCard(source) {
  const { running, last_crawl: last } = source;
  return element(
    "article",
    { class: "card" },
    element("h3", {}, source.id, " ", running ? badge("crawling", "good") : last && stateBadge(last)),
    running && progress(running),
    facts([
      ["Address", code(source.url)],
      [
        "Holds",
        counted(source.items, "item") +
          (source.failed ? `; ${counted(source.failed, "dataset")} failed` : ""),
      ],
      [
        "Last crawl",
        last ? [moment(last.finished ?? last.started), `: ${outcome(last)}`] : "None has ended yet",
      ],
      ["Passed over", last && passedOver(last)],
      [
        "Last good crawl",
        last &&
          last.finished !== source.last_good_crawl &&
          (source.last_good_crawl ? moment(source.last_good_crawl) : "Never"),
      ],
      ["Next crawl", nextCrawl(source)],
      ["Events", source.events && events(source.events)],
    ]),
    warnings(running ?? last),
    source.failed_exports.map(({ dest, error }) =>
      element("p", { class: "notice bad" }, "The export to ", code(dest), ` failed: ${error}`),
    ),
    source.refused_items.map(({ dest, count: number, examples: [{ id, error }] }) =>
      element("p", { class: "notice" }, code(dest), ` refuses ${counted(number, "item")}, such as ${id}: ${error}`),
    ),
    source.history.length > 0 && history(source),
  );
}

function events(counts) {
  const parts = ["received", "waiting", "refused"].map((name) => `${count(counts[name])} ${name}`);
  if (counts.withheld) parts.push(`${counted(counts.withheld, "removal")} withheld`);
  const delay = counts.mean_delay === null ? "" : `; ${duration(counts.mean_delay)} from event to item, on average`;
  return parts.join(", ") + delay;
}

function outcome(crawl) {
  const parts = OUTCOMES.filter((name) => crawl[name]).map((name) => `${count(crawl[name])} ${name}`);
  return [`${count(crawl.found)} found`, ...parts].join(", ");
}

function passedOver(crawl) {
  return Object.entries(crawl.passed_over)
    .sort((one, other) => other[1] - one[1])
    .map(([suffix, files]) => `${count(files)} ${suffix.startsWith(".") ? suffix : `with ${suffix}`}`)
    .join(", ") || null;
}

function nextCrawl({ next_crawl: next, schedule, running }) {
  const rhythm = schedule ? ` (${schedule})` : "";
  if (running && schedule) return `After this one${rhythm}`;
  if (!next) return ["Not scheduled: ", code("harvester run"), " crawls on a schedule"];
  const isOverdue = Date.now() - Date.parse(next) > OVERDUE_MILLISECONDS;
  return isOverdue
    ? ["Was due ", moment(next), ". Is ", code("harvester run"), " running?"]
    : [moment(next), rhythm];
}

/** The listing goes on beside the work, so the total may still grow. */
function progress(crawl) {
  const done = crawl.added + crawl.updated + crawl.unchanged + crawl.failed;
  const bar = {
    max: crawl.found || null,
    value: crawl.found ? done : null,
    "aria-label": "Progress of the crawl",
  };
  const text = `${count(done)} done of ${count(crawl.found)} found so far, in ${duration(Math.round(seconds(crawl)))}`;
  return element("div", { class: "progress" }, element("progress", bar), element("p", {}, text));
}

function warnings(crawl) {
  if (!crawl || !(crawl.errors.length || crawl.withheld)) return null;
  const withheld = [
    `${counted(crawl.withheld, "item")} no longer in the listing stayed in the catalog. If the data is really gone, crawl with `,
    code("--allow-mass-removal"),
    ".",
  ];
  const texts = [...crawl.errors, ...(crawl.withheld ? [withheld] : [])];
  return element(
    "div",
    { class: "notice bad" },
    texts.map((text) => element("p", {}, text)),
  );
}

function history(source) {
  const rows = source.history.map((crawl) => [
    instant(crawl.started),
    element(
      "div",
      {},
      stateBadge(crawl),
      crawl.full && " full",
      crawl.part ? [" of ", code(crawl.part)] : null,
    ),
    crawl.finished && duration(seconds(crawl)),
    element(
      "div",
      {},
      outcome(crawl),
      crawl.errors.slice(0, 1).map((text) => element("div", { class: "quiet small" }, text)),
    ),
    crawl.requests ? `${counted(crawl.requests, "request")}, ${size(crawl.bytes)}` : "",
  ]);
  return element(
    "details",
    { "data-key": `history ${source.id}` },
    element("summary", { "data-key": `summary ${source.id}` }, "Recent crawls"),
    table(["Started (UTC)", "Result", "Took", "Datasets", "Read"], rows),
  );
}
