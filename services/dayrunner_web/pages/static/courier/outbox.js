// The courier's reports and the latest itinerary. Both are stored on the phone, so the page works offline.

const TIMEOUT_MS = 10_000;
const TRY_AGAIN = [401, 408, 429];

export const sameStop = (a, b) => Boolean(a && b) && a.kind === b.kind && a.request_id === b.request_id;

export class Outbox {
  #token;
  #path;
  #vehicleId;
  #key;

  /** Throws if the token is not a courier's. */
  constructor(token) {
    const claims = atob(token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/"));
    const [operation, vehicleId] = JSON.parse(claims);
    [this.#token, this.#vehicleId, this.#path] = [token, vehicleId, `v1/operations/${encodeURIComponent(operation)}`];
    // Not by token, so that a new link sends what an expired one could not.
    this.#key = `dayrunner/${operation}/${vehicleId}`;
  }

  /** Read afresh each time, since the page may be open in two tabs. */
  get stored() {
    return { itinerary: null, queue: [], refusals: [], ended: [], clockOffsetMs: 0, ...JSON.parse(localStorage.getItem(this.#key)) };
  }

  store(changes) {
    localStorage.setItem(this.#key, JSON.stringify({ ...this.stored, ...changes }));
  }

  /** By the server's clock, which the phone's may differ from. */
  get now() {
    return Date.now() + this.stored.clockOffsetMs;
  }

  get unsent() {
    return this.stored.queue.filter(({ sent }) => !sent);
  }

  add(type, { kind, request_id }, more = {}) {
    const report = { type, kind, request_id, at: new Date(this.now).toISOString(), ...more };
    const id = crypto.getRandomValues(new Uint32Array(2)).join();
    this.store({ queue: [...this.stored.queue, { id, report, sent: false }] });
  }

  /** The stops that are left, once the queued reports are taken into account. */
  get stops() {
    const { itinerary, queue, ended } = this.stored;
    const reports = [];
    for (const { report } of queue) {
      const undone = report.type === "undo" ? reports.findLastIndex((each) => sameStop(each, report)) : -1;
      undone < 0 ? reports.push(report) : reports.splice(undone, 1);
    }
    const stops = itinerary?.stops ?? [];
    const restored = reports.filter(({ type }) => type === "undo").flatMap((undo) => ended.filter((stop) => sameStop(stop, undo)));
    const missing = restored.filter((stop) => !stops.some((each) => sameStop(each, stop)));
    return reports.reduce(afterReport, [...missing, ...stops]);
  }

  /** Sends the queue in order, and then reads the itinerary. Throws if the server cannot be reached. */
  async synchronise() {
    for (let next; (next = this.unsent[0]); ) {
      const { id, report } = next;
      const refusal = await this.send(report).then(() => null, (error) => (error.isFinal ? error : Promise.reject(error)));
      const { queue, refusals } = this.stored;
      this.store({
        queue: queue.flatMap((each) => (each.id !== id ? [each] : refusal ? [] : [{ ...each, sent: true }])),
        refusals: refusal ? [...refusals, { report, reason: refusal.message }] : refusals,
      });
    }
    const itinerary = await this.#call(`vehicles/${encodeURIComponent(this.#vehicleId)}/itinerary`);
    this.store({ itinerary, queue: this.unsent, clockOffsetMs: Date.parse(itinerary.now) - Date.now() });
  }

  /** Sends a report without queueing it. */
  send(report) {
    return this.#call("reports", { method: "POST", body: JSON.stringify({ vehicle_id: this.#vehicleId, ...report }) });
  }

  async #call(path, options = {}) {
    const headers = { Authorization: `Bearer ${this.#token}`, "Content-Type": "application/json" };
    const answer = await fetch(`${this.#path}/${path}`, { ...options, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    const body = await answer.json(); // A proxy's or a hotspot's own page fails here, and so counts as no answer.
    if (answer.ok) return body;
    const { status } = answer;
    throw Object.assign(new Error(body.detail), { status, isFinal: status < 500 && !TRY_AGAIN.includes(status) });
  }
}

function afterReport(stops, report) {
  const index = stops.findIndex((stop) => sameStop(stop, report));
  if (index < 0 || report.type === "undo") return stops;
  if (report.type === "completion") return stops.filter((_, n) => n !== index);
  if (report.type === "failure") return stops.filter((stop) => stop.request_id !== report.request_id);
  return stops.map((stop, n) => (n === index ? { ...stop, progress: report.type === "arrival" ? "arrived" : "driving" } : stop));
}
