// The daemon's JSON routes.  docs/openapi.json describes them; these are the fields that we use.

/**
 * @typedef {"valid" | "unsigned" | "malformed" | "invalid" | "indeterminate"} Status
 * @typedef {{status: Status, reason: string, detail: string}} Fault
 * @typedef {{name: string, value: string, redacted: boolean,
 *   protection: "proven" | "claimed" | "none"}} Attribute
 * @typedef {{role: "anchor" | "ca" | "signer" | "unknown", url: string, resources: ?string,
 *   not_before: ?string, not_after: ?string, own_fault: ?Fault}} Step
 * @typedef {{status: Status, anchor: ?string, signed_at: ?string, expires: ?string,
 *   covers: string[], path: Step[], own_fault: ?Fault}} Signature
 * @typedef {{class: ?string, key: ?string, line: number, status: Status, reason: ?string,
 *   valid_until: ?string, signatures: Signature[], attributes: ?Attribute[],
 *   too_long: boolean, own_fault: ?Fault}} Verdict
 * @typedef {{at: string, old_status: ?Status, status: ?Status, reason: ?string,
 *   alert: ?string}} Change
 * @typedef {{source: string, class: string, key: string, status: Status, reason: ?string,
 *   detail: ?string, anchor: ?string, valid_until: ?string, checked_at: string, alert: ?string,
 *   suppressed: boolean, filters: Record<string, boolean>, history: Change[],
 *   history_truncated: boolean, attributes: ?Attribute[], too_long: boolean}} Copy
 * @typedef {{objects: Copy[], truncated: boolean, attached: boolean}} Found
 * @typedef {{name: string, mode: string, up: boolean, validated_at: ?string, retired: string[],
 *   keys: {key_id: string}[],
 *   successor: ?{key_id: string, first_seen: string, accept_at: string}}} Anchor
 * @typedef {{version: string, healthy: boolean, database: boolean, anchors: Anchor[]}} DaemonStatus
 * @typedef {Partial<Record<Status, number>> & {name: string, alerts: number, imported_at: ?string,
 *   synced_at?: ?string, failing_since?: ?string, error?: ?string}} Source
 * @typedef {{source: string, class: string, key: string, alert: string}} Alert
 * @typedef {{up: boolean, counted_at: ?string, sources: Source[], alerts: Alert[]}} Overview
 */

export const NO_DATABASE =
  "This daemon has no database, so it knows no registry. Start irrsigd with --db to get one.";
export const DATABASE_DOWN = "The database cannot be reached. Verifying pasted objects still works.";

/** @type {Map<string, string>} */
const MESSAGES = new Map([
  ["no-database", NO_DATABASE],
  ["database-unavailable", DATABASE_DOWN],
]);

/**
 * Returns the reply's JSON, or throws an error that is worded for people.
 * @param {string} path is relative, so that the page works under a proxy's prefix
 * @param {RequestInit} options
 */
async function ask(path, options) {
  const response = await fetch(path, { cache: "no-store", ...options }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  const body = await response.json().catch(() => null);
  if (response.ok && body !== null) return body;
  if (typeof body?.detail !== "string") {
    throw new Error(`The server's reply cannot be read (HTTP status ${response.status}).`);
  }
  throw new Error(MESSAGES.get(body.error) ?? `The daemon has refused the request: ${body.detail}.`);
}

/**
 * The daemon gives valid_until only together with expires-within.
 * @type {(text: string, signal: AbortSignal) => Promise<{objects: Verdict[]}>}
 */
export const verify = (text, signal) =>
  ask("v1/verify?details&expires-within=1d", { method: "POST", body: text, signal });

/** @type {(query: string, signal: AbortSignal) => Promise<Found>} */
export const search = (query, signal) => ask(`v1/search?q=${encodeURIComponent(query)}`, { signal });

/** @type {(signal: AbortSignal) => Promise<DaemonStatus>} */
export const status = (signal) => ask("v1/status", { signal });

/** @type {(signal: AbortSignal) => Promise<Overview>} */
export const overview = (signal) => ask("v1/overview", { signal });
