// The stored copies of objects, side by side.
/** @import {Change, Copy, Found, Recorded} from "./api.js" */
/** @import {Child, Result} from "./dom.js" */
import * as api from "./api.js";
import {
  address, age, alertText, badge, count, digits, el, facts, link, notice, objectLink, objectText,
  pager, time,
} from "./dom.js";
import { drawDrop, drawLegend, roaState } from "./filters.js";

const COPIES_SHOWN = 200;
const RELATED_SHOWN = 10;
const SCOPES = new Map([["covering", "Covering routes"], ["more-specific", "More specific routes"]]);

/**
 * An event that leaves the verdict as it was has changed only the alert.
 * @param {Change} change
 */
function describeChange({ old_status, old_reason, status, reason, alert }) {
  if (status === null) return `deleted while ${old_status}`;
  if (status === old_status && reason === old_reason) {
    return alert ? `alert ${alert} raised, still ${status}` : `alert cleared, still ${status}`;
  }
  const what = old_status === null ? `added as ${status}` : `${old_status} → ${status}`;
  return `${what}${reason ? ` (${reason})` : ""}${alert ? `, alert ${alert}` : ""}`;
}

/** @param {Change} change */
const drawChange = (change) => el("li", "", time(change.at), ` ${describeChange(change)}`);

/** @param {Recorded} copy */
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

/** @type {(copy: Copy, portFilter: string) => HTMLElement} */
function drawCopy(copy, portFilter) {
  const filters = Object.keys(copy.filters).map((name) => {
    const drop = copy.drops[name];
    const isReplaced = copy.replaced_under.includes(name);
    const verb = drop ? "drops" : isReplaced ? "replaces" : "keeps";
    return el("li", "", el("span", verb, `${name} ${verb} it`),
      name === portFilter && el("strong", "port", " (the port's filter)"), drop ? drawDrop(drop) : null,
      isReplaced && el("span", "why", "It uses the newest text that the holder has signed."));
  });
  return el("article", `card copy ${copy.status}`,
    el("div", "row", el("h3", "source", copy.source), badge(copy.status)),
    copy.alert && el("p", "fault invalid", el("strong", "", "Alert"), " ", alertText(copy.alert)),
    copy.reason &&
      el("p", `fault ${copy.status}`, el("strong", "", copy.reason), " ", copy.detail),
    copy.suppressed && notice("IRRd hides this object."),
    facts(["Anchor", copy.anchor], ["Valid until", copy.valid_until && time(copy.valid_until)],
      ["ROA", roaState(copy.roa)], ["Checked", age(copy.checked_at)]),
    el("h4", "", "Filters"), el("ul", "filters", ...filters),
    el("h4", "", "History"), drawHistory(copy),
    el("h4", "", "Object"), drawText(copy));
}

/** @param {Recorded} copy */
function drawDeleted(copy) {
  return el("article", "card copy unsigned deleted",
    el("div", "row", el("h3", "source", copy.source), el("span", "badge", "deleted")),
    el("h4", "", "History"), drawHistory(copy));
}

/** @param {Found} found */
function drawObjects({ objects, deleted, filter }) {
  /** @type {Map<string, Recorded[]>} */
  const groups = new Map();
  for (const copy of [...objects, ...deleted]) {
    const name = `${copy.class} ${copy.key}`;
    groups.set(name, [...(groups.get(name) ?? []), copy]);
  }
  return [...groups.values()].map((copies) =>
    el("section", "", el("h2", "object", objectLink(copies[0].class, copies[0].key)),
      el("div", "cards", ...copies.map((copy) =>
        "status" in copy ? drawCopy(/** @type {Copy} */ (copy), filter) : drawDeleted(copy)))));
}

/** @param {Found} found */
const totalOf = ({ total, total_truncated }) => `${total_truncated ? "at least " : ""}${digits(total)}`;

/** @type {(prefix: string, scope: string, signal: AbortSignal) => Promise<Child>} */
async function loadRelated(prefix, scope, signal) {
  const found = await api.search({ q: prefix, scope, limit: RELATED_SHOWN }, signal);
  return found.total > 0 && el("section", `card ${scope}`,
    el("h3", "", `${SCOPES.get(scope)} (${totalOf(found)})`),
    el("ul", "items", ...found.objects.map((copy) => el("li", "", objectLink(copy.class, copy.key),
      ` in ${copy.source} is ${copy.status}.`,
      copy.roa && el("span", "", " Its ROA state is ", roaState(copy.roa), "."),
      !!copy.drops[found.filter] && ` ${found.filter} drops it.`))),
    el("p", "", link(address("search", { q: prefix, scope }), "Show all, with their details")));
}

/** @type {(found: Found, query: string, scope: string, hasRelated: boolean) => string} */
function summarize(found, query, scope, hasRelated) {
  const { objects, total, deleted_total, prefix } = found;
  const deleted = deleted_total > 0 ? ` ${count(deleted_total, "deleted copy", "deleted copies")}.` : "";
  if (SCOPES.has(scope) && prefix !== null) return `${SCOPES.get(scope)} of ${prefix}: ${totalOf(found)}.`;
  if (total > objects.length) return `Found ${totalOf(found)} copies. Failures come first.${deleted}`;
  if (total > 0) {
    const names = new Set(objects.map((copy) => `${copy.class} ${copy.key}`));
    return `${count(names.size, "object")} in ${count(total, "copy", "copies")}.${deleted}`;
  }
  if (deleted !== "") return `No source has "${query}" now.${deleted}`;
  return hasRelated ? `No object matches "${query}" exactly.` : `Nothing was found for "${query}".`;
}

/** @type {(query: string, scope: string, offset: number, signal: AbortSignal) => Promise<Result>} */
export async function loadCopies(query, scope, offset, signal) {
  if (query === "") {
    if (!(await api.status(signal)).database) throw new Error(api.NO_DATABASE);
    return { summary: "", content: [] };
  }
  const found = await api.search({ q: query, scope, offset, limit: COPIES_SHOWN }, signal);
  const { prefix, total, deleted_total } = found;
  const related = prefix === null || SCOPES.has(scope) ? []
    : await Promise.all([...SCOPES.keys()].map((each) => loadRelated(prefix, each, signal)));
  const pages = () => pager(offset, COPIES_SHOWN, Math.max(total, deleted_total),
    (next) => address("search", { q: query, scope, offset: next }));
  return {
    summary: summarize(found, query, scope, related.some(Boolean)),
    content: [
      found.bad_prefix && notice(`"${query}" is not a valid prefix. The length is at most 32 for IPv4 ` +
        "and 128 for IPv6, and the address has no bits set after that length."),
      found.attached && el("p", "muted delay",
        "If IRRd has just added or changed an object, it is missing here until irrsig has verified it."),
      total > 0 && drawLegend(found.filter, found.has_port),
      pages(), ...drawObjects(found), pages(), ...related,
    ],
  };
}
