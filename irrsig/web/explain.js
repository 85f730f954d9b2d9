// Why a prefix is or is not in a list, and what a whole list is made of.
/** @import {Explanation, ExplainedRoute, Hop, ListReport, PrefixAnswer} from "./api.js" */
/** @import {Child, Result} from "./dom.js" */
import * as api from "./api.js";
import {
  address, count, digits, drawStep, el, inParts, link, notice, objectLink, searchAddress,
} from "./dom.js";
import { drawDrop, FILTERS, roaState, ruleText } from "./filters.js";

const ITEMS_SHOWN = 20;

/** @typedef {(subject: string, prefix?: string) => string} Addresser keeps the filter and the sources */

const OBSTACLES = new Map([
  ["origin-not-member", "Its origin is not a member."],
  ["source-not-selected", "Its source is not selected."],
  ["outside-operator", "A range operator leaves out this length."],
]);

/** @param {string} text */
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/**
 * A card with a list that the daemon may have cut.  An empty list has no card.
 * @template Item
 * @param {string} name
 * @param {string} title
 * @param {Child} help
 * @param {Item[]} items
 * @param {number} total
 * @param {(item: Item) => Child[]} draw
 */
function drawList(name, title, help, items, total, draw) {
  return total > 0 && el("section", `card ${name}`, el("h2", "", `${title} (${digits(total)})`),
    help && el("p", "muted", help),
    inParts(el("ul", "items"), items, ITEMS_SHOWN, (item) => el("li", "", ...draw(item))),
    total > items.length && notice(`The daemon gives only the first ${digits(items.length)}.`));
}

/** @type {(route: ExplainedRoute) => Child[]} */
function drawRoute({ class: className, key, source, status, reason, roa, rule, cause, obstacle }) {
  return [
    objectLink(className, key), ` in ${source} is ${status}`, reason && ` (${reason})`, ".",
    roa && el("span", "", " Its ROA state is ", roaState(roa), "."),
    el("div", "muted", OBSTACLES.get(obstacle ?? "") ?? null, " ",
      rule && el("span", "", "The filter drops it. ", drawDrop({ rule, cause }))),
  ];
}

/** @type {(hop: Hop, to: Addresser) => HTMLElement} */
function drawHop({ name, source, signed, by_reference, has_operator }, to) {
  const title = name.includes("/") ? name : link(to(name), name);
  if (source !== undefined) {
    return drawStep("passed", title,
      el("p", "muted", `This set is taken from ${source}, and is ${signed ? "signed" : "not signed"}.`));
  }
  return drawStep("passed", title,
    !!by_reference && el("p", "muted", "It has joined the set with member-of."),
    !!has_operator && el("p", "muted", "A range operator applies to it."));
}

/**
 * The steps after the chain of members.  Exactly one fails if the prefix is not in the list.
 * @param {Explanation & PrefixAnswer} answer
 */
function drawLastSteps({ subject, prefix, filter, cause, detail, routes }) {
  const closest = routes.filter((route) => route.obstacle === (cause === "route" ? null : cause));
  const copies = () => closest.slice(0, ITEMS_SHOWN).map((route) => el("div", "", ...drawRoute(route)));
  const fault = el("p", "fault invalid", el("strong", "", cause), " ", sentence(detail));
  const route = `Route for ${prefix}`;
  switch (cause) {
    case "listed":
      return [];
    case "route":
      return [drawStep("passed", route, ...copies()), drawStep("passed", `Filter ${filter}`)];
    case "unknown-set":
      return [drawStep("failed", subject, fault), drawStep("unproven", route)];
    case "origin-not-member":
      return [drawStep("failed", "Origin of the route", fault, ...copies()), drawStep("unproven", route)];
    case "dropped":
      return [drawStep("passed", route), drawStep("failed", `Filter ${filter}`, fault, ...copies())];
    case "outside-operator":
      return [drawStep("passed", route), drawStep("failed", "Range operator", fault, ...copies())];
    default:
      return [drawStep("failed", route, fault, ...copies())];
  }
}

/** @type {(answer: Explanation & PrefixAnswer, to: Addresser) => Child[]} */
function drawPrefix(answer, to) {
  return [
    el("article", `card verdict ${answer.in_list ? "valid" : "invalid"}`,
      el("div", "row", el("span", "badge", answer.in_list ? "in the list" : "not in the list"),
        el("h2", "object", answer.prefix)),
      el("p", "", sentence(answer.detail)),
      el("ol", "path", ...answer.chain.map((hop) => drawHop(hop, to)), ...drawLastSteps(answer))),
    drawList("routes", "Routes for this prefix", null, answer.routes, answer.routes_total, drawRoute),
    drawList("covering", "Covering routes", "A covering route does not put a longer prefix in the list.",
      answer.covering, answer.covering_total, drawRoute),
  ];
}

/** @type {(report: Explanation & ListReport, to: Addresser) => Child[]} */
function drawReport(report, to) {
  const { subject, largest } = report;
  /** @param {string} name */
  const member = (name) => link(name.includes("/") ? searchAddress(name.split("^")[0]) : to(name), name);
  /** @param {number} routes */
  const bar = (routes) => {
    const part = el("span", "");
    part.style.width = `${(100 * routes) / Math.max(largest[0].routes, 1)}%`;
    return el("div", "bar", routes > 0 && part);
  };
  return [
    drawList("largest", "Largest members", "A route counts for each member that brings it.",
      largest, report.largest_total,
      ({ name, routes }) => [member(name), bar(routes), el("span", "muted", count(routes, "route"))]),
    report.unmeasured > 0 &&
      notice(`The set is too large to measure ${count(report.unmeasured, "more member")}.`),
    ...Object.entries(report.dropped).map(([rule, { routes, routes_total }]) =>
      drawList("dropped", `Routes dropped by the rule ${rule}`, ruleText(rule), routes, routes_total,
        ({ prefix, origin, source }) => [link(to(subject, prefix), prefix), ` AS${origin} in ${source}`])),
    drawList("loops", "Loops", "These sets contain each other.", report.loops, report.loops_total,
      (names) => [...names, names[0]].flatMap((name, index) => [index > 0 && " → ", member(name)])),
    drawList("missing", "Unknown sets", "No selected source has these members.", report.unknown,
      report.unknown_total, (set) => [link(searchAddress(set.name), set.name), " in ", member(set.in)]),
  ];
}

/** @param {Explanation} answer */
function drawNamesakes({ namesakes, namesakes_total }) {
  return drawList("namesakes", "Namesakes", "Several sources have a set with this name.", namesakes,
    namesakes_total, ({ name, source, signed, others }) => [link(searchAddress(name), name),
      ` is taken from ${source}${signed ? " and is signed" : ""}. It is also in ${others.join(", ")}.`]);
}

/** @param {Explanation & ListReport} report */
function summarize({ subject, kind, prefixes, ipv4, ipv6, origins, sets }) {
  if (kind === "unknown") return `No selected source has the set ${subject}.`;
  return `The list of ${subject} has ${count(prefixes, "prefix", "prefixes")} (${digits(ipv4)} IPv4, ` +
    `${digits(ipv6)} IPv6) from ${count(origins, "origin")} and ${count(sets, "set")}.`;
}

/** @type {(question: Record<string, string>, signal: AbortSignal) => Promise<Result>} */
export async function loadExplanation(question, signal) {
  if (question.subject === "") {
    if (!(await api.status(signal)).database) throw new Error(api.NO_DATABASE);
    return { summary: "", content: [] };
  }
  const answer = await api.explain(question, signal);
  /** @type {Addresser} */
  const to = (subject, prefix = "") => address("explain", { ...question, subject, prefix });
  const scope = el("p", "muted scope", "The filter is ", el("strong", "", answer.filter),
    `. ${FILTERS.get(answer.filter) ?? ""} The sources are ${answer.sources.join(", ") || "none"}. `,
    link(address("explain", { ...question, filter: answer.filter }), "Link to this result"));
  if (!("prefix" in answer)) {
    return { summary: summarize(answer), content: [scope, ...drawReport(answer, to), drawNamesakes(answer)] };
  }
  return {
    summary: `${answer.prefix} is ${answer.in_list ? "" : "not "}in the list of ${answer.subject}.`,
    content: [scope, ...drawPrefix(answer, to), drawNamesakes(answer)],
  };
}
