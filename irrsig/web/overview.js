// The state of the anchors, the sources and the alerts.
/** @import {Anchor, DaemonStatus, Overview, Source, Status} from "./api.js" */
/** @import {Child, Result} from "./dom.js" */
import * as api from "./api.js";
import {
  address, age, alertText, code, count, digits, el, facts, notice, objectLink, pager, time,
} from "./dom.js";

const ALERTS_SHOWN = 100;

/** @type {Status[]} */
const STATUSES = ["valid", "invalid", "indeterminate", "malformed", "unsigned"];

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
const section = (title, ...content) => el("section", "", el("h2", "", title), ...content);

/** @param {string[]} ids */
const keys = (ids) => ids.length > 0 && el("div", "", ...ids.map((id) => el("div", "", code(id))));

/** @param {Anchor} anchor */
function drawRoll({ name, successor, mode }) {
  if (successor === null) return mode === "off" ? "not followed" : "none announced";
  return el("div", "", el("div", "", code(successor.key_id)),
    el("div", "", "Announced on ", time(successor.first_seen)),
    mode === "manual"
      ? el("div", "", "Check this key, and then run ", code(`irrsig anchor accept ${name}`),
        ". You need not wait.")
      : el("div", "", "Will be accepted on ", time(successor.accept_at)));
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

/** @type {(overview: Overview, total: number, offset: number) => HTMLElement} */
function drawAlerts({ alerts }, total, offset) {
  if (total === 0) return section("Open alerts", el("p", "muted", "There are none."));
  return section(`Open alerts (${digits(total)})`,
    pager(offset, ALERTS_SHOWN, total, (next) => address("overview", { offset: next })),
    alerts.length > 0 && el("ul", "card alerts items", ...alerts.map((alert) => el("li", "",
      objectLink(alert.class, alert.key), ` in ${alert.source}`,
      el("div", "muted", alertText(alert.alert))))));
}

/**
 * The daemon knows of a source before the database does, and its news are never behind the count.
 * Failing sources come first.
 * @type {(status: DaemonStatus, overview: ?Overview) => Source[]}
 */
function listSources(status, overview) {
  const sources = new Map(overview?.sources.map((source) => [source.name, source]));
  for (const { name, up, synced_at, failing_since, error } of status.sources) {
    const stored = sources.get(name);
    if (stored !== undefined && up === null) continue;
    sources.set(name, { name, alerts: 0, imported_at: null, ...stored, failing_since, error,
      synced_at: synced_at ?? stored?.synced_at });
  }
  return [...sources.values()].sort((a, b) => Number(!a.failing_since) - Number(!b.failing_since));
}

/** @type {(sources: Source[], overview: ?Overview) => HTMLElement} */
function drawSources(sources, overview) {
  const counted = overview?.counted_at;
  return section("Sources",
    counted ? el("p", "muted", "The verdicts and the alerts were counted ", age(counted), ".")
      : el("p", "muted", "The verdicts have not been counted yet."),
    !!counted && sources.length === 0 && notice("The database has no source yet."),
    el("div", "cards", ...sources.map(drawSource)));
}

/** @type {(anchors: Anchor[], sources: Source[], alerts: number) => (string | false)[]} */
function listTasks(anchors, sources, alerts) {
  return [
    ...sources.map(({ name, failing_since, error }) => !!failing_since && `Mirroring ${name} fails: ${error}`),
    ...anchors.map(({ name, up }) => !up && `The trust anchor ${name} is down.`),
    ...anchors.map(({ name, mode, successor }) => mode === "manual" && successor !== null &&
      `The trust anchor ${name} has a new key that waits for you to accept it.`),
    alerts > 0 && `${count(alerts, "alert is", "alerts are")} open.`,
  ];
}

/** @type {(offset: number, signal: AbortSignal) => Promise<{overview: ?Overview, problem: ?string}>} */
function loadStored(offset, signal) {
  return api.overview(offset, signal).then((overview) => ({
    overview, problem: overview.up ? null : overview.needs_init ? api.NEEDS_INIT : api.DATABASE_DOWN,
  }), (error) => ({ overview: null, problem: error.message }));
}

/** @type {(offset: number, signal: AbortSignal) => Promise<Result>} */
export async function loadOverview(offset, signal) {
  const status = await api.status(signal);
  const { version, healthy, database, anchors } = status;
  const { overview, problem } = database ? await loadStored(offset, signal) : { overview: null, problem: null };
  const sources = listSources(status, overview);
  const alertCount = sources.reduce((sum, source) => sum + source.alerts, 0);
  const tasks = [problem, !healthy && await api.healthProblem(signal), ...listTasks(anchors, sources, alertCount)]
    .filter((task) => typeof task === "string");
  const alerts = !!overview?.counted_at && drawAlerts(overview, alertCount, offset);
  return {
    summary: `irrsigd ${version} ${tasks.length > 0 ? "needs attention" : "is healthy"}.`,
    content: [
      tasks.length > 0 && el("div", "attention", ...tasks.map(notice)),
      alertCount > 0 && alerts,
      database ? drawSources(sources, overview) : section("Sources", notice(api.NO_DATABASE)),
      section("Trust anchors",
        anchors.length === 0 && notice("The daemon has not looked at its anchors yet."),
        el("div", "cards wide", ...anchors.map(drawAnchor))),
      alertCount === 0 && alerts,
    ],
  };
}
