// The parts that all views are made of.  Strings enter the document only through el(), as text.
/** @import {Attribute, Status} from "./api.js" */

/**
 * @typedef {Node | string | null | false} Child
 * @typedef {{summary: string, content: Child[]}} Result
 */

/**
 * Spells out invisible characters, with which an object could hide or reorder what is shown.
 * @param {string} text
 */
function visible(text) {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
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

/** @param {string} query */
export const searchAddress = (query) =>
  `#search?q=${encodeURIComponent(query).replace(/%2F/g, "/").replace(/%3A/g, ":")}`;

/** @type {(className: string, key: string) => HTMLElement} */
export function objectLink(className, key) {
  const link = el("a", "", objectName(className, key));
  link.href = searchAddress(key);
  return link;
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
 * @param {boolean} hasMarks says whether to show which lines are signed
 */
export function objectText(attributes, hasMarks) {
  const text = el("div", hasMarks ? "rpsl marked" : "rpsl");
  for (const { name, value, redacted, protection } of attributes) {
    const [sign, meaning] = MARKS[protection];
    const mark = el("span", "mark", sign);
    mark.role = "img";
    mark.ariaLabel = meaning;
    text.append(el("div", `line ${protection}`, hasMarks && mark, el("span", "name", `${name}: `),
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
 */
export async function fill(view, load) {
  const status = byId(`${view}-status`, HTMLElement);
  const result = byId(`${view}-result`, HTMLElement);
  const request = new AbortController();
  requests.get(view)?.abort();
  requests.set(view, request);
  status.className = "muted";
  status.textContent = "Waiting for the daemon…";
  result.replaceChildren();
  result.ariaBusy = "true";
  try {
    const { summary, content } = await load(request.signal);
    if (request.signal.aborted) return;
    status.textContent = visible(summary);
    result.append(el("div", "stack", ...content));
  } catch (error) {
    if (request.signal.aborted) return;
    status.className = "notice";
    status.textContent = visible(error instanceof Error ? error.message : String(error));
  }
  result.ariaBusy = "false";
}
