// The stored copies of objects, side by side.
/** @import {Change, Copy} from "./api.js" */
/** @import {Result} from "./dom.js" */
import * as api from "./api.js";
import {
  age, alertText, badge, count, el, facts, notice, objectLink, objectText, time,
} from "./dom.js";

/** @param {Change} change */
function drawChange({ at, old_status, status, reason, alert }) {
  const what = status === null ? "deleted"
    : old_status === null ? `added as ${status}` : `${old_status} → ${status}`;
  return el("li", "", time(at), ` ${what}`, reason && ` (${reason})`, alert && `, alert ${alert}`);
}

/** @param {Copy} copy */
function drawHistory({ history, history_truncated }) {
  if (history.length === 0) return el("p", "muted", "No change of its verdict is recorded.");
  return el("ul", "history", ...history.map(drawChange),
    history_truncated && el("li", "muted", "The list is cut: older changes are not shown."));
}

/** @param {Copy} copy */
function drawText({ attributes, too_long }) {
  if (attributes !== null) return objectText(attributes, false);
  return el("p", "muted", too_long ? "The text is too long to be shown here."
    : "The text of this kind of object is not shown.");
}

/** @param {Copy} copy */
function drawCopy(copy) {
  const filters = Object.entries(copy.filters).map(([name, keeps]) =>
    el("li", keeps ? "keeps" : "drops", `${name} ${keeps ? "keeps" : "drops"} it`));
  return el("article", `card copy ${copy.status}`,
    el("div", "row", el("h3", "source", copy.source), badge(copy.status)),
    copy.alert && el("p", "fault invalid", el("strong", "", "Alert"), " ", alertText(copy.alert)),
    copy.reason &&
      el("p", `fault ${copy.status}`, el("strong", "", copy.reason), " ", copy.detail),
    copy.suppressed && notice("IRRd hides this object."),
    facts(["Anchor", copy.anchor], ["Valid until", copy.valid_until && time(copy.valid_until)],
      ["Checked", age(copy.checked_at)]),
    el("h4", "", "Filters"), el("ul", "filters", ...filters),
    el("h4", "", "History"), drawHistory(copy),
    el("h4", "", "Object"), drawText(copy));
}

/** @param {Copy[]} copies of one object */
function drawObject(copies) {
  return el("section", "", el("h2", "object", objectLink(copies[0].class, copies[0].key)),
    el("div", "cards", ...copies.map(drawCopy)));
}

/** @type {(query: string, signal: AbortSignal) => Promise<Result>} */
export async function loadCopies(query, signal) {
  if (query === "") {
    if (!(await api.status(signal)).database) throw new Error(api.NO_DATABASE);
    return { summary: "", content: [] };
  }
  const { objects, truncated, attached } = await api.search(query, signal);
  const delay = attached && el("p", "muted delay",
    "If IRRd has just added or changed an object, it is missing here until irrsig has verified it.");
  if (objects.length === 0) {
    const summary = `Nothing was found for "${query}". A prefix must match exactly.`;
    return { summary, content: [delay] };
  }
  /** @type {Map<string, Copy[]>} */
  const groups = new Map();
  for (const copy of objects) {
    const name = `${copy.class} ${copy.key}`;
    groups.set(name, [...(groups.get(name) ?? []), copy]);
  }
  return {
    summary: `${count(groups.size, "object")} in ${count(objects.length, "copy", "copies")}.`,
    content: [
      delay,
      truncated && notice(`The list is cut after ${objects.length} copies, so the last object may ` +
        "lack some of its own. Search for one prefix to see all of its copies."),
      ...[...groups.values()].map(drawObject),
    ],
  };
}
