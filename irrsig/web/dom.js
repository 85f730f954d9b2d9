// The parts that all views are made of.  Strings enter the document only through el(), as text.
/** @import {Attribute, Status} from "./api.js" */
import { queryString } from "./api.js";

/**
 * @typedef {Node | string | null | false} Child
 * @typedef {{summary: string, content: Child[]}} Result
 */

/**
 * Spells out invisible characters, with which an object could hide or reorder what is shown.
 * A no-break space is among them, because it looks like a space but breaks a signature.
 * @param {string} text
 */
function visible(text) {
  return text.replace(/(?! )[\p{Cc}\p{Cf}\p{Z}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/**
 * Makes an element.  Children that are null or false are left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {Child[]} children
 */
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className !== "") element.className = className;
  for (const child of children) {
    if (child) element.append(typeof child === "string" ? visible(child) : child);
  }
  return element;
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`The page has no element "${id}".`);
  return element;
}

/** @param {Status} status */
export const badge = (status) => el("span", `badge ${status}`, status);

/** @param {string} text */
export const notice = (text) => el("p", "notice", text);

/** @param {string} text */
export const code = (text) => el("code", "", text);

/** @param {number} number */
export const digits = (number) => number.toLocaleString("en");

/** @type {(number: number, one: string, many?: string) => string} */
export const count = (number, one, many = `${one}s`) =>
  `${digits(number)} ${number === 1 ? one : many}`;

/** @param {string} when is an RFC 3339 time in UTC */
export function time(when) {
  const element = el("time", "", when.slice(0, 16).replace("T", " "));
  element.dateTime = element.title = when;
  return element;
}

/** @param {string} when */
export function age(when) {
  const minutes = Math.floor((Date.now() - Date.parse(when)) / 60000);
  const element = time(when);
  if (minutes >= 48 * 60) element.textContent = `${count(Math.floor(minutes / 1440), "day")} ago`;
  else if (minutes >= 120) element.textContent = `${count(Math.floor(minutes / 60), "hour")} ago`;
  else if (minutes >= 1) element.textContent = `${count(minutes, "minute")} ago`;
  else if (minutes >= -1) element.textContent = "just now";
  return element;
}

/**
 * A list of labels and values.  A row without a value is left out.
 * @param {[string, Child][]} rows
 */
export function facts(...rows) {
  return el("dl", "facts", ...rows.flatMap(([label, value]) =>
    value ? [el("dt", "", label), el("dd", "", value)] : []));
}

/**
 * Puts a space between a route's prefix and its origin.
 * @param {string} className
 * @param {string} key
 */
export function objectName(className, key) {
  const isRoute = className === "route" || className === "route6";
  return `${className} ${isRoute ? key.replace(/(\/\d+)(AS\d+)$/, "$1 $2") : key}`;
}

/** @type {(view: string, values: Record<string, string | number>) => string} */
export const address = (view, values) => `#${view}?${queryString(values)}`.replace(/\?$/, "");

/** @param {string} query */
export const searchAddress = (query) => address("search", { q: query });

/** @type {(href: string, text: string) => HTMLElement} */
export function link(href, text) {
  const element = el("a", "", text);
  element.href = href;
  return element;
}

/** @type {(className: string, key: string) => HTMLElement} */
export const objectLink = (className, key) => link(searchAddress(key), objectName(className, key));

/**
 * The links to the other pages of a list that the daemon gives in pages.
 * @param {number} offset
 * @param {number} size of a page
 * @param {number} total
 * @param {(offset: number) => string} addressOf
 */
export function pager(offset, size, total, addressOf) {
  if (offset === 0 && total <= size) return null;
  const place = offset >= total ? `The list ends at ${digits(total)}.`
    : `This page shows ${digits(offset + 1)} to ${digits(Math.min(offset + size, total))} of ${digits(total)}.`;
  return el("p", "row pager", el("span", "", place),
    offset > 0 && link(addressOf(Math.max(Math.min(offset, total) - size, 0)), "Previous page"),
    offset + size < total && link(addressOf(offset + size), "Next page"));
}

/**
 * Draws the first items into the list, with a button that adds the next ones.
 * @template Item
 * @param {HTMLElement} list
 * @param {Item[]} items
 * @param {number} size of the first part
 * @param {(item: Item) => HTMLElement} draw
 */
export function inParts(list, items, size, draw) {
  const place = el("span", "");
  const button = el("button", "", "Show more");
  const more = el("p", "row pager", place, button);
  /** @param {number} number */
  const add = (number) => {
    list.append(...items.slice(list.children.length, list.children.length + number).map(draw));
    place.textContent = `The list shows ${digits(list.children.length)} of ${digits(items.length)}.`;
    if (list.children.length === items.length) more.remove();
  };
  const whole = el("div", "", list, more);
  button.addEventListener("click", () => add(Math.max(size, list.children.length)));
  add(size);
  return whole;
}

const STATES = {
  passed: ["✓", "passed"],
  failed: ["✕", "failed"],
  unknown: ["?", "undecided"],
  unproven: ["", "not proven, since a step above has not passed"],
};

/**
 * One step of a list with the class "path".
 * @param {keyof STATES} state
 * @param {Child} title
 * @param {Child[]} content
 */
export function drawStep(state, title, ...content) {
  const dot = el("span", "dot", STATES[state][0]);
  dot.role = "img";
  dot.ariaLabel = dot.title = STATES[state][1];
  return el("li", `step ${state}`, dot, el("h4", "", title), ...content);
}

/** @param {string} alert */
export function alertText(alert) {
  return alert === "stripped" ? "stripped: it has lost its valid signature"
    : `${alert}: an older signed version has come back`;
}

/**
 * A signature is longer than the rest of most objects, so it is folded.
 * @param {string} value
 */
function drawValue(value) {
  const [first, ...rest] = value.split(/(?<=;)/);
  if (rest.length === 0 || !/^(signature: ?)?v=rpkiv\d+;$/.test(first)) return value;
  return el("details", "", el("summary", "", `${first} …`),
    ...rest.map((field) => el("div", "", field)));
}

const MARKS = { proven: ["✓", "signed"], claimed: ["?", "not proven"], none: ["", "not signed"] };

/**
 * @param {Attribute[]} attributes
 * @param {boolean} hasMarks says whether to show the numbers of the lines, and which are signed
 */
export function objectText(attributes, hasMarks) {
  const text = el("div", hasMarks ? "rpsl marked" : "rpsl");
  for (const { name, value, line, redacted, protection } of attributes) {
    const [sign, meaning] = MARKS[protection];
    const mark = el("span", "mark", sign);
    mark.role = "img";
    mark.ariaLabel = meaning;
    text.append(el("div", `line ${protection}`, hasMarks && el("span", "number", String(line)),
      hasMarks && mark, el("span", "name", `${name}: `),
      el("div", "value", drawValue(value), redacted && el("em", "", "(credential hidden)"))));
  }
  return text;
}

/** @type {Map<string, AbortController>} */
const requests = new Map();

/**
 * Fills the result of a view.  A later call cancels this one, so a slow reply never replaces a
 * newer one.
 * @param {string} view
 * @param {(signal: AbortSignal) => Promise<Result>} load
 * @param {boolean} isRefresh keeps the old result in sight until a different one has arrived
 */
export async function fill(view, load, isRefresh = false) {
  const status = byId(`${view}-status`, HTMLElement);
  const result = byId(`${view}-result`, HTMLElement);
  const request = new AbortController();
  if (isRefresh && requests.has(view)) return;
  requests.get(view)?.abort();
  requests.set(view, request);
  if (!isRefresh) {
    status.className = "muted";
    status.textContent = "Waiting for the daemon…";
    result.replaceChildren();
    result.ariaBusy = "true";
  }
  const { summary, content } = await load(request.signal).catch((error) =>
    ({ summary: error instanceof Error ? error.message : String(error), content: null }));
  if (request.signal.aborted) return;
  const stack = el("div", "stack", ...(content ?? []));
  status.className = content === null ? "notice" : "muted";
  if (status.textContent !== visible(summary)) status.textContent = visible(summary);
  if (!stack.isEqualNode(result.firstChild)) result.replaceChildren(stack);
  result.ariaBusy = "false";
  requests.delete(view);
}
