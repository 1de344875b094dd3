import { byId, element, show } from "../common/dom.js";
import { count, joined } from "../common/format.js";
import { Outbox, sameStop } from "./outbox.js";
import { DONE, loadedTogether, showStops } from "./stop.js";

const REFRESH_MS = 3_000;
const SIGN_OF_LIFE_MS = 20_000;
const STEADY_MS = 700; // After the stop has changed, so that a tap meant for the last one does not count for it.

const banner = (look, ...content) => element("div", { className: `banner ${look}` }, ...content);
const button = (name, text) => element("button", { className: "button", name }, text);

let outbox;
let [trouble, shown, position, watching, signedAt] = [null, null, null, null, 0];
let wake = () => {};

/** A drive to a stop that was taken away goes on as a `reposition`, which the courier need not report. */
function stopsToShow() {
  const { stops, stored } = outbox;
  const [first] = stops;
  const isLeftOver = first?.kind === "reposition" && first.depot === null && first.progress !== "planned";
  return isLeftOver && stored.begun?.kind !== "reposition" ? stops.slice(1) : stops;
}

function draw() {
  const { itinerary, latest } = outbox.stored;
  const unsent = outbox.unsent.length;
  byId("connection").textContent = joined(trouble && !trouble.status && "Offline", trouble && unsent && `${count(unsent, "report")} to send`);
  const stops = stopsToShow();
  show(byId("messages"), ...messages(stops));
  if (!itinerary) return;
  byId("vehicle").textContent = itinerary.vehicle_id;
  if (!sameStop(shown, stops[0])) steady();
  shown = stops[0];
  showStops(stops, itinerary, outbox.now);
  byId("latest").hidden = !latest || outbox.now > latest.atMs + 60_000 * itinerary.undo_minutes;
  byId("latest").firstChild.textContent = latest?.text ?? "";
  byId("sharing").hidden = !navigator.geolocation;
}

function messages(stops) {
  const { refusals, begun } = outbox.stored;
  const wasTakenAway = begun?.request_id && !stops.some((stop) => sameStop(stop, begun));
  return [
    trouble?.status === 401 && banner("alarm", "This link no longer works. Ask the office for a new one; your reports are kept."),
    trouble?.isFinal && banner("alarm", trouble.message),
    ...refusals.map(({ report, reason }) => banner("alarm", `Not accepted: ${joined(report.request_id, reason)}. Tell the office.`)),
    refusals.length && button("refusals", "OK"),
    wasTakenAway &&
      banner("", `The office has cancelled or changed ${begun.request_id}.`, button("anyway", `Already ${DONE[begun.kind].toLowerCase()}`), button("begun", "OK")),
  ];
}

function steady() {
  const buttons = byId("stop").querySelectorAll("button");
  byId("received-by").value = "";
  for (const each of buttons) each.disabled = true;
  setTimeout(() => buttons.forEach((each) => (each.disabled = false)), STEADY_MS);
}

function report(type, stops, more) {
  for (const stop of stops) outbox.add(type, stop, more);
  const [{ kind, request_id }] = stops;
  if (type === "departure" || type === "arrival") outbox.store({ begun: { kind, request_id } });
  else {
    const text = `${type === "failure" ? "Failed" : DONE[kind]}: ${stops.map((stop) => stop.request_id).join(", ")}`;
    const ends = stops.map((stop) => ({ kind: stop.kind, request_id: stop.request_id }));
    outbox.store({ begun: null, latest: request_id && type !== "undo" ? { stops: ends, text, atMs: outbox.now } : null });
  }
  draw();
  wake();
}

function share(isOn) {
  outbox.store({ shares: isOn });
  byId("share").checked = isOn;
  if (watching !== null) navigator.geolocation.clearWatch(watching);
  const found = ({ coords }) => (position = { lat: coords.latitude, lon: coords.longitude });
  const lost = ({ code, PERMISSION_DENIED }) => code === PERMISSION_DENIED && share(false);
  [position, signedAt] = [null, 0];
  watching = isOn ? navigator.geolocation.watchPosition(found, lost, { enableHighAccuracy: true }) : null;
}

/** A position is not queued, since only a fresh one is of use. */
async function sendSignOfLife() {
  if (Date.now() < signedAt + SIGN_OF_LIFE_MS) return;
  const sign = position ? { type: "position", ...position } : { type: "heartbeat" };
  [position, signedAt] = [null, Date.now()];
  await outbox.send(sign).catch((error) => (error.isFinal ? outbox.send({ type: "heartbeat" }) : Promise.reject(error)));
}

function listen() {
  for (const type of ["departure", "arrival"]) byId(type).onclick = () => report(type, [shown]);
  byId("navigate").onclick = () => void (shown.progress === "planned" && report("departure", [shown]));
  byId("completion").onclick = () => report("completion", [shown], { received_by: byId("received-by").value.trim() || null });
  byId("load-all").onclick = () => report("completion", loadedTogether(stopsToShow()));
  byId("undo").onclick = () => report("undo", outbox.stored.latest.stops);
  byId("share").onchange = ({ target }) => share(target.checked);
  byId("failure").onclick = () => {
    const stop = shown; // The list may change while the courier chooses a reason.
    byId("why").querySelector("form").onsubmit = (event) => {
      event.preventDefault();
      byId("why").close();
      if (event.submitter.value) report("failure", [stop], { reason: event.submitter.value });
    };
    byId("why").showModal();
  };
  byId("messages").onclick = ({ target: { name } }) => {
    if (name === "anyway") return report("completion", [outbox.stored.begun]);
    if (name) outbox.store(name === "begun" ? { begun: null } : { refusals: [] });
    draw();
  };
  for (const event of ["online", "visibilitychange"]) addEventListener(event, () => wake());
  addEventListener("hashchange", () => location.reload());
}

try {
  outbox = new Outbox(location.hash.slice(1));
} catch {
  show(byId("messages"), banner("alarm", "This link is not complete. Ask the office for a new one."));
}
if (outbox) {
  navigator.serviceWorker?.register("courier-offline.js", { scope: "courier" }).catch(() => {});
  listen();
  if (outbox.stored.shares) share(true);
  for (;;) {
    draw();
    const woken = new Promise((resolve) => setTimeout((wake = resolve), REFRESH_MS));
    trouble = await outbox.synchronise().then(sendSignOfLife).catch((error) => error);
    draw();
    await woken;
  }
}
