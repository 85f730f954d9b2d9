// The state of the anchors, the sources and the alerts.
/** @import {Anchor, Overview, Source, Status} from "./api.js" */
/** @import {Child, Result} from "./dom.js" */
import * as api from "./api.js";
import { age, alertText, code, count, digits, el, facts, notice, objectLink, time } from "./dom.js";

/** @type {Status[]} */
const STATUSES = ["valid", "invalid", "indeterminate", "malformed", "unsigned"];

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
const section = (title, ...content) => el("section", "", el("h2", "", title), ...content);

/** @param {string[]} ids */
const keys = (ids) => ids.length > 0 && el("div", "", ...ids.map((id) => el("div", "", code(id))));

/** @param {Anchor} anchor */
function drawRoll({ successor, mode }) {
  if (successor === null) return mode === "off" ? "not followed" : "none announced";
  return el("div", "", el("div", "", code(successor.key_id)),
    el("div", "", "Announced on ", time(successor.first_seen)),
    el("div", "", mode === "manual" ? "Can be accepted by hand from " : "Will be accepted on ",
      time(successor.accept_at)));
}

/** @param {Anchor} anchor */
function drawAnchor(anchor) {
  return el("article", "card anchor",
    el("div", "row", el("h3", "source", anchor.name),
      anchor.successor && el("span", "badge indeterminate", "key roll"),
      el("span", anchor.up ? "badge valid" : "badge invalid", anchor.up ? "up" : "down")),
    facts(["Validated", anchor.validated_at ? age(anchor.validated_at) : "never"],
      ["Key", keys(anchor.keys.map((key) => key.key_id)) || "all are revoked"],
      ["Next key", drawRoll(anchor)], ["Retired", keys(anchor.retired)]));
}

/**
 * A small share is never rounded to none, nor a large one to all.
 * @type {(part: number, total: number) => string}
 */
function share(part, total) {
  const percent = (100 * part) / total;
  if (percent < 0.1) return "< 0.1%";
  return percent > 99.9 && part < total ? "> 99.9%" : `${percent.toFixed(1)}%`;
}

/** @param {Source} source */
function drawSource(source) {
  const total = STATUSES.reduce((sum, status) => sum + (source[status] ?? 0), 0);
  const updated = source.synced_at ?? source.imported_at;
  const bar = el("div", "bar");
  const shares = el("ul", "shares");
  for (const status of STATUSES) {
    const number = source[status];
    if (!number) continue;
    const part = bar.appendChild(el("span", status));
    part.style.flexGrow = String(number);
    shares.append(el("li", status, `${digits(number)} ${status} `,
      el("span", "muted", share(number, total))));
  }
  return el("article", "card registry",
    el("div", "row", el("h3", "source", source.name), el("span", "muted", count(total, "object"))),
    bar, shares,
    facts(["Updated", updated ? age(updated) : "failing_since" in source ? "never" : "by IRRd"]),
    !!source.failing_since && el("p", "fault invalid", el("strong", "", "Mirroring fails"), " since ",
      time(source.failing_since), `: ${source.error}`));
}

/** @param {Overview} overview */
function drawAlerts({ sources, alerts }) {
  const total = sources.reduce((sum, source) => sum + source.alerts, 0);
  if (alerts.length === 0) return section("Open alerts", el("p", "muted", "There are none."));
  return section("Open alerts",
    total > alerts.length &&
      notice(`The list is cut: it shows ${alerts.length} of ${digits(total)} alerts.`),
    el("ul", "card alerts", ...alerts.map((alert) => el("li", "",
      objectLink(alert.class, alert.key), ` in ${alert.source}`,
      el("div", "muted", alertText(alert.alert))))));
}

/** @type {(signal: AbortSignal) => Promise<Child[]>} */
async function loadStored(signal) {
  const overview = await api.overview(signal);
  const { up, counted_at, sources } = overview;
  const warning = !up && notice(api.DATABASE_DOWN);
  if (counted_at === null) {
    return [section("Sources", warning || notice("The first count is under way. Reload later."))];
  }
  return [
    section("Sources", warning,
      el("p", "muted", "The verdicts and the alerts were counted ", age(counted_at), "."),
      sources.length === 0 && notice("The database has no source yet."),
      el("div", "cards", ...sources.map(drawSource))),
    drawAlerts(overview),
  ];
}

/** @type {(signal: AbortSignal) => Promise<Result>} */
export async function loadOverview(signal) {
  const { version, healthy, database, anchors } = await api.status(signal);
  /** @param {string} why */
  const noSources = (why) => [section("Sources", notice(why))];
  const stored = database ? await loadStored(signal).catch((error) => noSources(error.message))
    : noSources(api.NO_DATABASE);
  return {
    summary: `irrsigd ${version} is ${healthy ? "healthy" : "not healthy"}.`,
    content: [
      !healthy && notice("The daemon's data may be old. Its route /healthz gives the cause."),
      section("Trust anchors",
        anchors.length === 0 && notice("The daemon has not looked at its anchors yet."),
        el("div", "cards wide", ...anchors.map(drawAnchor))),
      ...stored,
    ],
  };
}
