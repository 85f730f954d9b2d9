// The words for the filters and their rules.  Only the daemon decides what a filter drops.
/** @import {Drop} from "./api.js" */
/** @import {Child} from "./dom.js" */
import { code, el, objectLink } from "./dom.js";

export const FILTERS = new Map([
  ["all", "It keeps every object."],
  ["holder-first", "It drops the routes that conflict with a ROA or with a signed route."],
  ["drop-invalid", "It drops what is invalid or malformed, has an alert, or conflicts with a ROA."],
  ["prefer-signed", "It is like drop-invalid, and also drops the routes that conflict with a signed route."],
  ["valid-only", "It keeps only validly signed routes that have no alert and no conflict with a ROA."],
]);

const RULES = new Map([
  ["suppressed", "IRRd hides the object."],
  ["roa-invalid", "A ROA covers the prefix, but none allows this origin and length."],
  ["malformed", "The object cannot be read."],
  ["invalid", "The signature does not prove the object."],
  ["alert", "The object has an open alert."],
  ["signed-prefix", "The holder of the prefix has signed a route with another origin."],
  ["not-valid", "The object has no valid signature."],
]);

/** @param {string} rule */
export const ruleText = (rule) => RULES.get(rule) ?? "";

/** @type {(drop: Drop) => Child} */
function drawCause({ rule, cause }) {
  if (cause === null) return null;
  if (rule === "roa-invalid") return el("span", "", " One such ROA is ", code(cause), ".");
  return el("span", "", " See ", objectLink(cause.includes(":") ? "route6" : "route", cause), ".");
}

/** @param {Drop} drop */
export const drawDrop = (drop) =>
  el("span", "why", "The rule is ", code(drop.rule), `. ${ruleText(drop.rule)}`, drawCause(drop));

/** @param {?string} roa is null if no ROAs are loaded, or if the object is no route */
export const roaState = (roa) => roa && el("span", `roa ${roa}`, roa.replace("-", " "));

/** @type {(filter: string, hasPort: boolean) => HTMLElement} */
export function drawLegend(filter, hasPort) {
  return el("details", "meanings",
    el("summary", "", hasPort ? "The whois port uses the filter " : "The whois port is off. Its filter is ",
      el("strong", "", filter), ". What do the filters mean?"),
    el("ul", "", ...[...FILTERS].map(([name, meaning]) =>
      el("li", "", el("strong", "", name), ` ${meaning}`))));
}
