// The daemon's JSON routes.  docs/openapi.json describes them; these are the fields that we use.

/**
 * @typedef {"valid" | "unsigned" | "malformed" | "invalid" | "indeterminate"} Status
 * @typedef {{status: Status, reason: string, detail: string}} Fault
 * @typedef {{name: string, value: string, line: number, redacted: boolean,
 *   protection: "proven" | "claimed" | "none"}} Attribute
 * @typedef {{role: "anchor" | "ca" | "signer" | "unknown", url: string, resources: ?string,
 *   not_before: ?string, not_after: ?string, own_fault: ?Fault}} Step
 * @typedef {{status: Status, anchor: ?string, signed_at: ?string, expires: ?string,
 *   covers: string[], counts: boolean, path: Step[], own_fault: ?Fault}} Signature
 * @typedef {{class: ?string, key: ?string, line: number, status: Status, reason: ?string,
 *   detail: ?string, valid_until: ?string, signatures: Signature[], attributes: ?Attribute[],
 *   too_long: boolean, own_fault: ?Fault}} Verdict
 * @typedef {{at: string, old_status: ?Status, old_reason: ?string, status: ?Status,
 *   reason: ?string, alert: ?string}} Change
 * @typedef {{rule: string, cause: ?string}} Drop
 * @typedef {{source: string, class: string, key: string, history: Change[],
 *   history_truncated: boolean}} Recorded
 * @typedef {Recorded & {status: Status, reason: ?string, detail: ?string, anchor: ?string,
 *   valid_until: ?string, checked_at: string, alert: ?string, suppressed: boolean, roa: ?string,
 *   filters: Record<string, boolean>, drops: Partial<Record<string, Drop>>, replaced_under: string[],
 *   attributes: ?Attribute[], too_long: boolean}} Copy
 * @typedef {{objects: Copy[], total: number, total_truncated: boolean, attached: boolean,
 *   deleted: Recorded[], deleted_total: number, prefix: ?string, bad_prefix: boolean,
 *   filter: string, has_port: boolean}} Found
 * @typedef {{name: string, mode: string, up: boolean, validated_at: ?string, retired: string[],
 *   keys: {key_id: string}[],
 *   successor: ?{key_id: string, first_seen: string, accept_at: string}}} Anchor
 * @typedef {{version: string, healthy: boolean, database: boolean, anchors: Anchor[],
 *   sources: {name: string, up: ?boolean, synced_at: ?string, failing_since: ?string,
 *     error: ?string}[]}} DaemonStatus
 * @typedef {Partial<Record<Status, number>> & {name: string, alerts: number, imported_at: ?string,
 *   synced_at?: ?string, failing_since?: ?string, error?: ?string}} Source
 * @typedef {{source: string, class: string, key: string, alert: string}} Alert
 * @typedef {{up: boolean, needs_init: boolean, counted_at: ?string, sources: Source[],
 *   alerts: Alert[]}} Overview
 * @typedef {{subject: string, kind: string, filter: string, sources: string[],
 *   namesakes: {name: string, source: string, signed: boolean, others: string[]}[],
 *   namesakes_total: number}} Explanation
 * @typedef {{name: string, source?: string, signed?: boolean, by_reference?: boolean,
 *   has_operator?: boolean}} Hop
 * @typedef {{source: string, class: string, key: string, status: Status, reason: ?string,
 *   roa: ?string, rule: ?string, cause: ?string, obstacle: ?string}} ExplainedRoute
 * @typedef {{prefix: string, in_list: boolean, cause: string, detail: string, chain: Hop[],
 *   routes: ExplainedRoute[], routes_total: number, covering: ExplainedRoute[],
 *   covering_total: number}} PrefixAnswer
 * @typedef {{prefixes: number, ipv4: number, ipv6: number, origins: number, sets: number,
 *   largest: {name: string, routes: number}[], largest_total: number, unmeasured: number,
 *   loops: string[][], loops_total: number, unknown: {name: string, in: string}[],
 *   unknown_total: number, dropped: Record<string, {routes_total: number,
 *     routes: {prefix: string, origin: number, source: string}[]}>}} ListReport
 */

export const NO_DATABASE =
  "This daemon has no database, so it knows no registry. Start irrsigd with --db to get one.";
export const DATABASE_DOWN = "The database cannot be reached. Verifying pasted objects still works.";
export const NEEDS_INIT =
  'The database answers, but it lacks the current irrsig schema. Run "irrsig db init".';

// The seconds to wait for a reply.  Verifying may wait for repositories, but the status never does.
const WORK_TIMEOUT = 120;
const STATUS_TIMEOUT = 10;

/**
 * @param {number} status
 * @param {?{error?: string, detail?: unknown}} body
 */
function describeFailure(status, body) {
  if (typeof body?.detail !== "string") {
    return [502, 503, 504].includes(status)
      ? `The proxy in front of the daemon gets no answer from it (HTTP status ${status}).`
      : `The server's reply cannot be read (HTTP status ${status}).`;
  }
  if (body.error === "no-database") return NO_DATABASE;
  if (body.error === "database-unavailable") {
    return body.detail.includes("db init") ? NEEDS_INIT : DATABASE_DOWN;
  }
  if (body.error === "stalled") return `The daemon's data may be old: ${body.detail}.`;
  return `The daemon has refused the request: ${body.detail}.`;
}

/**
 * Returns the reply's JSON, or throws an error that is worded for people.
 * @param {string} path is relative, so that the page works under a proxy's prefix
 * @param {RequestInit & {signal: AbortSignal}} options
 */
async function ask(path, options, seconds = WORK_TIMEOUT) {
  const timeout = AbortSignal.timeout(seconds * 1000);
  const signal = AbortSignal.any([options.signal, timeout]);
  const response = await fetch(path, { cache: "no-store", ...options, signal }).catch(() => null);
  const body = await response?.json().catch(() => null);
  if (response?.ok && body !== null) return body;
  if (timeout.aborted) throw new Error(`The daemon has not answered within ${seconds} seconds.`);
  throw new Error(response ? describeFailure(response.status, body) : "The daemon does not answer.");
}

/**
 * Leaves out empty values.  URLSearchParams would write a space as "+", which the daemon keeps.
 * @param {Record<string, string | number>} values
 */
export const queryString = (values) => Object.entries(values).filter(([, value]) => value)
  .map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&")
  .replace(/%2F/g, "/").replace(/%3A/g, ":");

/**
 * The daemon gives valid_until only together with expires-within.
 * @type {(text: string, signal: AbortSignal) => Promise<{objects: Verdict[]}>}
 */
export const verify = (text, signal) =>
  ask("v1/verify?details&expires-within=1d", { method: "POST", body: text, signal });

/** @type {(values: Record<string, string | number>, signal: AbortSignal) => Promise<Found>} */
export const search = (values, signal) => ask(`v1/search?${queryString(values)}`, { signal });

/**
 * @type {(values: Record<string, string>, signal: AbortSignal) =>
 *   Promise<Explanation & (PrefixAnswer | ListReport)>}
 */
export const explain = (values, signal) => ask(`v1/explain?${queryString(values)}`, { signal });

/** @type {(signal: AbortSignal) => Promise<DaemonStatus>} */
export const status = (signal) => ask("v1/status", { signal }, STATUS_TIMEOUT);

/**
 * Returns why the daemon is not healthy, or null.
 * @type {(signal: AbortSignal) => Promise<?string>}
 */
export const healthProblem = (signal) =>
  ask("healthz", { signal }, STATUS_TIMEOUT).then(() => null, (error) => error.message);

/** @type {(offset: number, signal: AbortSignal) => Promise<Overview>} */
export const overview = (offset, signal) => ask(`v1/overview?${queryString({ offset })}`, { signal });
