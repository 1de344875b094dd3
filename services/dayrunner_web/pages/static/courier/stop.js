// Shows the next stop, and those after it.
import { byId, element, show } from "../common/dom.js";
import { joined, stopName, time } from "../common/format.js";

const MOST_LISTED = 30;
export const DONE = { pickup: "Collected", delivery: "Delivered", return: "Returned" };

const placeOf = (stop) => stop.address || (stop.lat === undefined ? `${stop.x}, ${stop.y}` : `${stop.lat}, ${stop.lon}`);

/** The depot orders at the front of the list that are loaded together. */
export function loadedTogether(stops) {
  const joins = (stop, n) =>
    stop.kind === "pickup" && stop.depot !== null && stop.depot === stops[0].depot && (!n || stop.set_off_at === stops[n - 1].service_end);
  const end = stops.findIndex((stop, n) => !joins(stop, n));
  return end < 0 ? stops : stops.slice(0, end);
}

export function showStops(stops, itinerary, nowMs) {
  const { now, duty } = itinerary;
  const [stop, ...later] = duty === "failed" ? [] : stops;
  byId("breakdown").hidden = duty === "failed";
  byId("stop").hidden = !stop;
  const idle = { on: "Nothing to do for now.", off: "Your shift is over.", failed: "Your vehicle is marked as broken down." };
  Object.assign(byId("idle"), { hidden: Boolean(stop), textContent: idle[duty] });
  byId("later-heading").hidden = !later.length;
  const line = (each, n) => {
    const detail = element("small", {}, joined(time(each.service_start, now), stopName(each), each.reference ?? each.request_id));
    // Only a parcel that is at hand can be dealt with out of turn.
    const disabled = !each.request_id || stops.slice(0, n + 1).some(({ request_id }) => request_id === each.request_id);
    return element("li", {}, element("button", { value: n + 1, disabled }, placeOf(each), detail));
  };
  show(byId("later"), ...later.slice(0, MOST_LISTED).map(line));
  if (!stop) return;

  const leaves = Date.parse(stop.set_off_at) > nowMs + 30_000 ? `at ${time(stop.set_off_at, now)}` : "now";
  const isFar = stop.distance_km > 0;
  const loads = loadedTogether(stops).length;
  const texts = {
    task: joined(stopName(stop), stop.request_id, stop.reference),
    address: placeOf(stop),
    person: stop.recovery_from ? `The parcel is in ${stop.recovery_from}, which broke down.` : joined(stop.name, stop.phone),
    notes: stop.notes ?? "",
    leave: { planned: `${isFar ? "Leave" : "Start"} ${leaves}`, driving: `Arriving at ${time(stop.arrived_at, now)}`, arrived: "" }[stop.progress],
    times: joined(
      isFar && stop.progress === "planned" && `${stop.distance_km.toFixed(1)} km`,
      stop.opens_at && Date.parse(stop.opens_at) > nowMs && `Not before ${time(stop.opens_at, now)}`,
      stop.due_at && `Due by ${time(stop.due_at, now)}`,
    ),
    completion: DONE[stop.kind] ?? "Done",
    "load-all": `All ${loads} are loaded`,
  };
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
  byId("task").className = stop.kind;
  const digits = stop.phone?.replace(/[^\d+]/g, "");
  const shown = {
    navigate: stop.lat !== undefined,
    call: digits,
    receiver: stop.kind === "delivery" || stop.kind === "return",
    departure: stop.progress === "planned",
    arrival: stop.progress !== "arrived",
    failure: stop.request_id,
    "load-all": loads > 1,
  };
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  byId("navigate").href = `https://www.google.com/maps/dir/?api=1&destination=${stop.lat},${stop.lon}`;
  byId("call").href = `tel:${digits}`;
}
