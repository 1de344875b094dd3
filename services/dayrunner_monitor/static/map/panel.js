// The headline figures and the side panel. A button says what it opens in `name` and `value`.
import { courierKind } from "./chart.js";
import { element } from "./dom.js";

const MAX_ROWS = 40;

const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const count = (value, noun) => `${value} ${noun}${value === 1 ? "" : "s"}`;
const lateness = (minutes) => `${number(Math.ceil(minutes))} min late`;
const words = (code) => code.replaceAll("_", " ");
const sentence = (text) => text[0].toUpperCase() + text.slice(1);

/** Answers carry the operation's own offset, so its local time can be read off the text. */
const time = (iso, now) => (iso.slice(0, 10) === now.slice(0, 10) ? "" : `${iso.slice(0, 10)} `) + iso.slice(11, 16);

const link = (kind, id, text = id) => element("button", { className: "link", name: kind, value: id }, text);
const back = () => link("", "", "← Overview");

function row(kind, id, icon, note) {
  const parts = [element("i", { className: icon }), element("b", {}, id), element("span", {}, note)];
  return element("button", { className: "row", name: kind, value: id }, ...parts);
}

export function figures({ status: { totals, open_requests }, couriers, waiting, at_risk }) {
  const figure = (label, value, unit = "", className = "") =>
    element("div", { className }, element("dt", {}, label), element("dd", {}, value, element("small", {}, unit)));
  const perServed = (amount, digits) => (totals.served ? number(amount / totals.served, digits) : "–");
  const working = couriers.filter(({ stops }) => stops).length;
  return [
    figure("Served", number(totals.served), `of ${number(totals.requests)}`),
    figure("On time", perServed(100 * (totals.served - totals.late), 1), "%"),
    figure("Open", number(open_requests)),
    figure("No courier", number(waiting), "", waiting ? "waiting" : ""),
    figure("At risk", number(at_risk), "", at_risk ? "risk" : ""),
    figure("Unserved", number(totals.unserved), "", totals.unserved ? "risk" : ""),
    figure("Couriers at work", number(working), `of ${number(couriers.length)}`),
    figure("Driven", number(totals.distance_km), "km"),
    figure("Per request", perServed(totals.distance_km, 2), "km"),
  ];
}

export function overviewPanel({ requests, couriers }, search) {
  const matches = ({ id }) => id.toLowerCase().includes(search.toLowerCase());
  const listed = requests.filter(search ? matches : (each) => each.at_risk || each.status === "waiting");
  const requestRows = listed.map(({ id, status, reason, late_s, at_risk }) => {
    const icon = at_risk ? "risk" : status === "waiting" ? "waiting" : "delivery";
    return row("request", id, `spot ${icon}`, reason ? words(reason) : late_s ? lateness(late_s / 60) : status);
  });
  if (search && !listed.some(({ id }) => id === search)) requestRows.unshift(row("request", search, "spot past", "look up"));
  const courierRows = couriers
    .filter(matches)
    .sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }))
    .map((each) => {
      const note = each.stops ? `${each.activity} · ${count(each.stops, "stop")}` : each.activity;
      return row("courier", each.id, `courier ${courierKind(each)}`, note);
    });
  return [
    ...section(search ? "Requests" : "Needs attention", requestRows, "Nothing. Every open request is on course."),
    ...section("Couriers", courierRows, search ? "None on shift by that name." : "Nobody is on shift."),
  ];
}

function section(title, rows, ifEmpty) {
  const note = rows.length > MAX_ROWS ? `and ${number(rows.length - MAX_ROWS)} more` : rows.length ? "" : ifEmpty;
  return [element("h3", {}, title), ...rows.slice(0, MAX_ROWS), note && element("p", {}, note)];
}

export function missingPanel({ kind, id }) {
  return [back(), element("h2", {}, id), element("p", {}, `No such ${kind} in the last two days.`)];
}

export function requestPanel(request, now) {
  const when = (at, by) => [at && time(at, now), by && `due ${time(by, now)}`].filter(Boolean).join(", ");
  const facts = [
    ["Courier", request.vehicle_id && link("courier", request.vehicle_id)],
    ["Pickup", when(request.pickup_at, request.pickup_by)],
    ["Delivery", when(request.delivery_at, request.due_at)],
    ["Pinned to", request.pinned_to],
    ["Reassigned", request.reassignments && count(request.reassignments, "time")],
  ].filter(([, value]) => value);
  const standing = [sentence(request.status), request.late_minutes && lateness(request.late_minutes)];
  const steps = request.history.map(({ at, what, vehicle_id, strategy }) => {
    const detail = element("small", {}, time(at, now), strategy && ` · under ${strategy}`);
    return element("li", {}, sentence(what), vehicle_id && " · ", vehicle_id && link("courier", vehicle_id), detail);
  });
  return [
    back(),
    element("h2", {}, request.id),
    element("p", { className: request.at_risk ? "risk" : "" }, standing.filter(Boolean).join(" · ")),
    request.explanation && element("p", {}, request.explanation),
    element("dl", { className: "facts" }, ...facts.flatMap(([k, v]) => [element("dt", {}, k), element("dd", {}, v)])),
    element("h3", {}, "History"),
    element("ol", { className: "history" }, ...steps),
  ];
}

function stopName({ kind, depot }) {
  if (depot === null || kind === "end") return sentence(kind);
  return `${kind === "pickup" ? "Load" : "Unload"} at ${depot || "the start"}`;
}

/** What a shift has used of each limit that it has. */
function limitsUsed({ distance_km, max_km, stops_made, max_stops, working_minutes, max_minutes }) {
  return [[distance_km, max_km, "km"], [stops_made, max_stops, "stops"], [working_minutes, max_minutes, "min"]]
    .filter(([, most]) => most !== null)
    .map(([used, most, unit]) => `${number(used)} of ${number(most)} ${unit}`)
    .join(" · ");
}

export function courierPanel({ vehicle_id, duty, aboard, stops, shifts }, now) {
  const duties = { on: "On shift", off: "Off shift", failed: "Broken down" };
  const steps = stops.map((stop) => {
    const { request_id, service_start, distance_km, progress } = stop;
    const notes = [time(service_start, now), `${number(distance_km, 1)} km`, progress];
    const detail = element("small", {}, notes.join(" · "));
    return element("li", {}, stopName(stop), request_id && " · ", request_id && link("request", request_id), detail);
  });
  const begun = shifts.findLast(({ shift_start }) => new Date(shift_start) <= new Date(now));
  const used = limitsUsed(begun ?? shifts[0]);
  return [
    back(),
    element("h2", {}, vehicle_id),
    element("p", {}, `${duties[duty]} · ${count(aboard.length, "parcel")} aboard`),
    used && element("p", {}, used),
    element("h3", {}, "Itinerary"),
    steps.length ? element("ol", { className: "history" }, ...steps) : element("p", {}, "Nothing to do."),
  ];
}
