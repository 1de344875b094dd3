import { byId, element, show } from "../common/dom.js";
import { count, joined } from "../common/format.js";
import { Outbox, sameStop } from "./outbox.js";
import { DONE, loadedTogether, showStops } from "./stop.js";

const REFRESH_MS = 3_000;
const SIGN_OF_LIFE_MS = 20_000;
const ABOUT_NOW_MS = 300_000;
const STEADY_MS = 700; // After the stop has changed, so that a tap meant for the last one does not count for it.

const banner = (look, ...content) => element("div", { className: `banner ${look}` }, ...content);
const nameOf = ({ kind, request_id }) => ({ kind, request_id });
const button = (name, text) => element("button", { className: "button", name }, text);

let outbox;
let [trouble, shown, position, watching, signedAt] = [null, null, null, null, 0];
let wake = () => {};

/** The stop that the courier chose comes first. A drive to one that was taken away needs no report. */
function stopsToShow() {
  const { stops, stored } = outbox;
  const chosen = stops.find((stop) => sameStop(stop, stored.chosen));
  if (chosen) return [chosen, ...stops.filter((stop) => stop !== chosen)];
  const [first] = stops;
  const isLeftOver = first?.kind === "reposition" && first.depot === null && first.progress !== "planned";
  return isLeftOver ? stops.slice(1) : stops;
}

/** Call after news from the server. The courier may be at the door of a stop that it has changed. */
function noticeChanges(before) {
  const isDue = before?.request_id && (before.progress !== "planned" || Date.parse(before.set_off_at) <= outbox.now);
  if (!isDue || before !== shown) return; // Otherwise the courier has tapped meanwhile.
  const after = outbox.stops.find((stop) => sameStop(stop, before));
  const { kind, request_id } = before;
  if (!after) outbox.store({ changed: { kind, request_id, isGone: true } });
  else if (["lat", "lon", "x", "y", "address"].some((name) => after[name] !== before[name])) outbox.store({ changed: { kind, request_id } });
}

function draw() {
  const { itinerary, latest } = outbox.stored;
  const unsent = outbox.unsent.length;
  byId("connection").textContent = joined(trouble && !trouble.status && "Offline", trouble && unsent && `${count(unsent, "report")} to send`);
  const stops = stopsToShow();
  show(byId("messages"), ...messages(stops));
  for (const part of document.querySelectorAll("main > :not(#messages)")) part.style.display = itinerary ? "" : "none";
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
  const { refusals, changed } = outbox.stored;
  const isBack = stops.some((stop) => sameStop(stop, changed));
  return [
    trouble?.status === 401 && banner("alarm", "This link no longer works. Ask the office for a new one; your reports are kept."),
    trouble?.isFinal && banner("alarm", trouble.message),
    ...refusals.map(({ report, reason }) => banner("alarm", `Not accepted: ${joined(report.request_id, reason)}. Tell the office.`)),
    refusals.length && button("refusals", "OK"),
    changed?.isGone &&
      !isBack &&
      banner("", `${changed.request_id} was cancelled or moved.`, button("anyway", `Already ${DONE[changed.kind].toLowerCase()}`), button("changed", "OK")),
    changed && !changed.isGone && banner("", `The address of ${changed.request_id} has changed.`, button("changed", "OK")),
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
  if (type === "departure" || type === "arrival") outbox.store({ chosen: { kind, request_id } });
  else if (type === "undo") outbox.store({ latest: null });
  else {
    const text = `${type === "failure" ? "Failed" : DONE[kind]}: ${stops.map((stop) => stop.request_id).join(", ")}`;
    outbox.store({ chosen: null, ended: stops.filter((stop) => stop.progress), latest: request_id && { stops: stops.map(nameOf), text, atMs: outbox.now } });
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
  byId("navigate").onclick = () => {
    if (shown.progress === "planned" && Date.parse(shown.set_off_at) < outbox.now + ABOUT_NOW_MS) report("departure", [shown]);
  };
  byId("later").onclick = ({ target }) => {
    const stop = target.closest("button") && stopsToShow()[Number(target.closest("button").value)];
    if (!stop) return;
    outbox.store({ chosen: nameOf(stop) });
    draw();
    scrollTo(0, 0);
  };
  byId("breakdown").onclick = () => {
    if (!confirm("Tell the office that your vehicle has broken down?")) return;
    outbox.add("breakdown", {});
    wake();
  };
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
    const { changed } = outbox.stored;
    if (name) outbox.store(name === "refusals" ? { refusals: [] } : { changed: null });
    if (name === "anyway") report("completion", [changed]);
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
    const before = shown;
    trouble = await outbox.synchronise().then(() => noticeChanges(before)).then(sendSignOfLife).catch((error) => error);
    if (trouble?.status === 401) outbox.store({ itinerary: null, ended: [] }); // The phone may be in other hands.
    draw();
    await woken;
  }
}
