// The verdicts on pasted objects, each with the paths of its signatures.
/** @import {Fault, Signature, Step, Verdict} from "./api.js" */
/** @import {Child, Result} from "./dom.js" */
import * as api from "./api.js";
import { badge, code, count, el, facts, notice, objectName, objectText, time } from "./dom.js";

const OBJECTS_SHOWN = 100;

const MEANINGS = {
  valid: "It has the signatures that it needs, and its signed lines are unchanged.",
  unsigned: "It has no signature, so nothing shows who wrote it.",
  malformed: "It cannot be read as an RPSL object.",
  invalid: "It has a signature, but that does not prove it. The failed step is marked.",
  indeterminate: "The RPKI data that would decide is missing or unusable. Try again later.",
};
const ROLES = {
  anchor: "Trust anchor",
  ca: "Certificate authority",
  signer: "Signer's certificate",
  unknown: "Certificate",
};
const STATES = {
  passed: ["✓", "passed"],
  failed: ["✕", "failed"],
  unknown: ["?", "undecided"],
  unproven: ["", "not proven, since a step above has not passed"],
};

/**
 * @param {string} title
 * @param {?Fault} fault is the step's own
 * @param {boolean} isTrusted says whether all steps above have passed
 * @param {Child[]} content
 */
function drawStep(title, fault, isTrusted, ...content) {
  /** @type {keyof STATES} */
  let state = isTrusted ? "passed" : "unproven";
  if (fault) state = fault.status === "indeterminate" ? "unknown" : "failed";
  const dot = el("span", "dot", STATES[state][0]);
  dot.role = "img";
  dot.ariaLabel = dot.title = STATES[state][1];
  return el("li", `step ${state}`, dot, el("h4", "", title), ...content, fault && drawFault(fault));
}

/** @param {Fault} fault */
function drawFault(fault) {
  return el("p", `fault ${fault.status}`, el("strong", "", fault.reason), " ", fault.detail);
}

/** @type {(from: ?string, to: ?string) => Child} */
const period = (from, to) =>
  from && el("span", "", time(from), " to ", to ? time(to) : "the end of its certificate");

/** @type {(step: Step, anchor: ?string, isTrusted: boolean) => HTMLElement} */
function drawCertificate(step, anchor, isTrusted) {
  const title = step.role === "anchor" ? `${ROLES.anchor} ${anchor}` : ROLES[step.role];
  return drawStep(title, step.own_fault, isTrusted, el("p", "url", step.url), facts(
    ["Resources", step.resources && code(step.resources)],
    ["Dates", period(step.not_before, step.not_after)]));
}

/** @type {(signature: Signature, heading: string) => HTMLElement} */
function drawSignature(signature, heading) {
  const path = el("ol", "path");
  let isTrusted = true;
  for (const step of signature.path) {
    path.append(drawCertificate(step, signature.anchor, isTrusted));
    isTrusted &&= step.own_fault === null;
  }
  path.append(drawStep("Signature on the object", signature.own_fault, signature.status === "valid",
    facts(["Covers", signature.covers.map((part) => `the ${part}`).join(" and ")],
      ["Dates", period(signature.signed_at, signature.expires)])));
  return el("div", "", el("h3", "", heading), path);
}

/**
 * If a signed object has a fault that none of its signatures has, then a signature is missing.
 * @param {Verdict} verdict
 */
function drawPaths({ signatures, own_fault }) {
  return el("div", "stack",
    ...signatures.map((signature, index) => drawSignature(signature,
      signatures.length > 1 ? `Path of signature ${index + 1}` : "Certificate path")),
    own_fault && el("ol", "path", drawStep("Missing signature", own_fault, false)));
}

/** @param {Verdict} verdict */
function drawText({ attributes, too_long }) {
  if (too_long) return el("p", "muted", "The text is too long to be shown here.");
  if (attributes === null) return el("p", "muted", "The text of this kind of object is not shown.");
  /** @param {string} protection */
  const has = (protection) => attributes.some((each) => each.protection === protection);
  return el("div", "", el("h3", "", "Object"), objectText(attributes, true), el("ul", "legend muted",
    has("proven") && el("li", "", "✓ marks the signed lines."),
    has("claimed") && el("li", "", "? marks lines that a signature names, but does not prove."),
    has("none") && el("li", "", "Lines without a mark are not signed, and can be changed unnoticed.")));
}

/** @param {Verdict} verdict */
function drawVerdict(verdict) {
  const { status, signatures, own_fault, valid_until } = verdict;
  const name = verdict.class ? objectName(verdict.class, verdict.key ?? "") : `Line ${verdict.line}`;
  return el("article", `card verdict ${status}`,
    el("div", "row", badge(status), el("h2", "object", name),
      valid_until && el("span", "muted aside", "until ", time(valid_until))),
    el("p", "muted", MEANINGS[status]),
    signatures.length === 0 && own_fault && drawFault(own_fault),
    el("div", "columns", signatures.length > 0 && drawPaths(verdict),
      verdict.class !== null && drawText(verdict)));
}

/** @type {(text: string, signal: AbortSignal) => Promise<Result>} */
export async function loadVerdicts(text, signal) {
  const { objects } = await api.verify(text, signal);
  /** @type {Map<string, number>} */
  const tally = new Map();
  for (const { status } of objects) tally.set(status, (tally.get(status) ?? 0) + 1);
  const statuses = [...tally].map(([status, number]) => `${number} ${status}`).join(", ");
  return {
    summary: `${count(objects.length, "object")}: ${statuses}.`,
    content: [
      objects.length > OBJECTS_SHOWN &&
        notice(`The list is cut: only the first ${OBJECTS_SHOWN} objects are drawn.`),
      ...objects.slice(0, OBJECTS_SHOWN).map(drawVerdict),
    ],
  };
}
