// The verdicts on pasted objects, each with the paths of its signatures.
/** @import {Fault, Signature, Step, Verdict} from "./api.js" */
/** @import {Child, Result} from "./dom.js" */
import * as api from "./api.js";
import {
  badge, code, count, drawStep, el, facts, inParts, objectName, objectText, time,
} from "./dom.js";

const OBJECTS_SHOWN = 100;
const QUOTED_LENGTH = 200;
const FAILURES_FIRST = ["invalid", "malformed", "indeterminate", "unsigned", "valid"];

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

/**
 * @param {string} title
 * @param {?Fault} fault is the step's own
 * @param {boolean} isTrusted says whether all steps above have passed
 * @param {Child[]} content
 */
function drawCheck(title, fault, isTrusted, ...content) {
  if (fault === null) return drawStep(isTrusted ? "passed" : "unproven", title, ...content);
  return drawStep(fault.status === "indeterminate" ? "unknown" : "failed", title, ...content,
    drawFault(fault));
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
  return drawCheck(title, step.own_fault, isTrusted, el("p", "url", step.url), facts(
    ["Resources", step.resources && code(step.resources)],
    ["Dates", period(step.not_before, step.not_after)]));
}

/** @type {(signature: Signature, heading: string, isValid: boolean) => HTMLElement} */
function drawSignature(signature, heading, isValid) {
  const path = el("ol", "path");
  let isTrusted = true;
  for (const step of signature.path) {
    path.append(drawCertificate(step, signature.anchor, isTrusted));
    isTrusted &&= step.own_fault === null;
  }
  path.append(drawCheck("Signature on the object", signature.own_fault, signature.status === "valid",
    facts(["Covers", signature.covers.map((part) => `the ${part}`).join(" and ")],
      ["Dates", period(signature.signed_at, signature.expires)])));
  return el("div", "", el("h3", "", heading),
    isValid && !signature.counts && el("p", "muted uncounted",
      "This signature does not count. Anyone can add a signature, so it does no harm: " +
      "the others already prove the object."), path);
}

/**
 * If a signed object has a fault that none of its signatures has, then a signature is missing.
 * @param {Verdict} verdict
 */
function drawPaths({ status, signatures, own_fault }) {
  return el("div", "stack",
    ...signatures.map((signature, index) => drawSignature(signature,
      signatures.length > 1 ? `Path of signature ${index + 1}` : "Certificate path", status === "valid")),
    own_fault && el("ol", "path", drawCheck("Missing signature", own_fault, false)));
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

/**
 * Gives the reason with the pasted line that it names, since the object's text may lack that line.
 * @param {Verdict} verdict
 * @param {string[]} lines
 */
function drawReason({ status, reason, detail }, lines) {
  if (reason === null || status === "valid") return null;
  const number = Number(/\bline (\d+)/.exec(detail ?? "")?.[1]);
  const line = lines[number - 1] ?? "";
  return el("p", `reason ${status}`, el("strong", "", reason), " ", detail,
    line !== "" && el("code", "quote", `Line ${number}: ${line.slice(0, QUOTED_LENGTH)}`,
      line.length > QUOTED_LENGTH && " …"));
}

/** @type {(verdict: Verdict, lines: string[]) => HTMLElement} */
function drawVerdict(verdict, lines) {
  const { status, signatures, valid_until } = verdict;
  const name = verdict.class ? objectName(verdict.class, verdict.key ?? "") : `Line ${verdict.line}`;
  return el("article", `card verdict ${status}`,
    el("div", "row", badge(status), el("h2", "object", name),
      valid_until && el("span", "muted aside", "until ", time(valid_until))),
    drawReason(verdict, lines),
    el("p", "muted", MEANINGS[status]),
    el("div", "columns", signatures.length > 0 && drawPaths(verdict),
      verdict.class !== null && drawText(verdict)));
}

/** @type {(text: string, signal: AbortSignal) => Promise<Result>} */
export async function loadVerdicts(text, signal) {
  const { objects } = await api.verify(text, signal);
  const lines = text.split("\n");
  objects.sort((a, b) => FAILURES_FIRST.indexOf(a.status) - FAILURES_FIRST.indexOf(b.status));
  /** @type {Map<string, number>} */
  const tally = new Map();
  for (const { status } of objects) tally.set(status, (tally.get(status) ?? 0) + 1);
  const statuses = [...tally].map(([status, number]) => `${number} ${status}`).join(", ");
  return {
    summary: `${count(objects.length, "object")}: ${statuses}.`,
    content: [inParts(el("div", "stack"), objects, OBJECTS_SHOWN, (each) => drawVerdict(each, lines))],
  };
}
