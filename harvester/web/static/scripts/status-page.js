// The sources' crawls, and the problems by cause. It refreshes itself while it is in sight.

import { itemPage, readProblems, readStatus } from "./api.js";
import { element, fill, refill } from "./dom.js";
import { addFrame, main } from "./frame.js";
import { sourceCard } from "./source-cards.js";
import { badge, button, code, failure, notice, prose, quiet, section } from "./widgets.js";
import { count, counted } from "./wording.js";

const BUSY_MILLISECONDS = 2000;
const IDLE_MILLISECONDS = 10_000;

const [trouble, sources, problems] = [element("div"), element("div"), element("div")];
const unfolded = new Set();
let shownProblems;
let timer;

async function refresh() {
  let pause = IDLE_MILLISECONDS;
  try {
    const status = await readStatus();
    for (const group of status.problems) {
      if (unfolded.has(group.code)) group.examples = await readProblems(group.code);
    }
    show(status);
    if (status.sources.some((source) => source.running || !source.last_crawl)) pause = BUSY_MILLISECONDS;
  } catch (error) {
    fill(
      trouble,
      failure(shownProblems ? "What follows is out of date" : "The status cannot be shown", error, refresh),
    );
  }
  clearTimeout(timer);
  timer = setTimeout(refreshIfSeen, pause);
}

function refreshIfSeen() {
  if (!document.hidden) refresh();
}

function show(status) {
  const none = notice("No source has been crawled yet", "Start with ", code("harvester run SOURCE"), ".");
  fill(trouble);
  refill(sources, section("Sources", status.sources.length ? status.sources.map(sourceCard) : none));
  const latest = JSON.stringify([status.problems, status.sources.length, [...unfolded]]);
  if (latest === shownProblems) return; // redrawing would drop a selection that is being copied
  shownProblems = latest;
  const cards = (kind) => status.problems.filter((group) => group.kind === kind).map(problemCard);
  const [failures, notes] = [cards("failure"), cards("note")];
  refill(
    problems,
    status.sources.length > 0 && [
      section("Datasets that failed", failures.length ? failures : quiet("None.")),
      section(
        "Notes on catalogued datasets",
        notes.length ? notes : quiet("None: nothing had to be assumed."),
      ),
    ],
  );
}

function problemCard(group) {
  const isFailure = group.kind === "failure";
  const unfold = ({ target }) => {
    unfolded.add(group.code);
    target.closest("details").querySelector("summary").focus();
    refresh();
  };
  const rest = unfolded.has(group.code)
    ? quiet(
        `These are the first ${count(group.examples.length)}. `,
        code("harvester problems --json"),
        " lists them all.",
      )
    : button("Show more", unfold, { class: "plain", "data-key": `more ${group.code}` });
  return element(
    "article",
    { class: "card" },
    element("h3", {}, badge(group.code, isFailure ? "bad" : "warn"), " ", prose(group.meaning)),
    group.mend !== "" && quiet("To mend it: ", prose(group.mend)),
    element(
      "details",
      { open: isFailure, "data-key": `examples ${group.code}` },
      element("summary", { "data-key": `summary ${group.code}` }, counted(group.count, "dataset")),
      element("ul", { class: "examples" }, group.examples.map(example)),
      group.count > group.examples.length && rest,
    ),
  );
}

function example({ source, path, item, collection, kind, message }) {
  const name = code(path || source);
  const href = item && itemPage(collection, item);
  const where = ` in ${source}${item && kind === "failure" ? ", which keeps its last good item" : ""}`;
  return element(
    "li",
    {},
    href ? element("a", { href, "data-key": `${href} ${message}` }, name) : name,
    element("span", { class: "quiet" }, where),
    element("div", {}, message),
  );
}

addFrame("Status");
fill(main, element("h1", {}, "Status"), trouble, sources, problems);
document.addEventListener("visibilitychange", refreshIfSeen);
refresh();
