// The headline figures and the side panel. A button says what it does in `name`, and to whom in `value`.
import { element } from "../common/dom.js";
import { count, joined, number, sentence, stopName, time, words } from "../common/format.js";
import { courierKind } from "./chart.js";

const MAX_ROWS = 40;
const OPEN = ["waiting", "assigned", "aboard"];

const lateness = (minutes) => `${number(Math.ceil(minutes))} min late`;
export const link = (kind, id, text = id) => element("button", { className: "link", name: kind, value: id }, text);
const back = () => link("overview", "", "← Overview");
export const action = (name, value, text, look = "") =>
  element("button", { className: `button writes ${look}`, name, value }, text);
const banner = (text, look = "") => element("p", { className: `banner ${look}` }, text);

export const factList = (facts) =>
  element("dl", { className: "facts" }, ...facts.flatMap(([k, v]) => (v ? [element("dt", {}, k), element("dd", {}, v)] : [])));

/** A request's status in a few words. */
export function standing({ status, returning, awaits_shifts, retry_at, late_minutes }) {
  const isOpen = OPEN.includes(status);
  const name = awaits_shifts ? "awaits shifts" : status === "waiting" ? "no courier" : status;
  return joined(sentence(name), isOpen && returning && "going back", retry_at && "to try again", late_minutes && lateness(late_minutes));
}

function row(kind, id, icon, note) {
  const parts = [element("i", { className: icon }), element("b", {}, id), element("span", {}, note)];
  return element("button", { className: "row", name: kind, value: id }, ...parts);
}

export function figures({ status: { open_requests }, today: totals, couriers, waiting, at_risk }) {
  const figure = (label, value, unit = "", className = "") =>
    element("div", { className }, element("dt", {}, label), element("dd", {}, value, element("small", {}, unit)));
  const perServed = (amount, digits) => (totals.served ? number(amount / totals.served, digits) : "–");
  const working = couriers.filter(({ stops }) => stops).length;
  return [
    figure("Served today", number(totals.served), `of ${number(totals.requests)}`),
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

/** `found` has the requests that match the search. */
export function overviewPanel({ requests, couriers, unserved }, search, found) {
  const courierRow = (each) => {
    const activity = each.silent ? "silent" : each.activity === "failed" ? "broken down" : each.activity;
    return row("courier", each.id, `courier ${courierKind(each)}`, joined(activity, each.stops && count(each.stops, "stop")));
  };
  const byId = (a, b) => a.id.localeCompare(b.id, "en", { numeric: true });
  const courierRows = couriers.filter(({ id }) => id.toLowerCase().includes(search.toLowerCase())).sort(byId).map(courierRow);
  if (search) {
    const foundRows = found.map((each) => row("request", each.id, "spot delivery", joined(each.reference, each.status)));
    return [...section("Requests", foundRows, "None has that in its id or its details."), ...section("Couriers", courierRows, "None on shift by that name.")];
  }
  const troubled = requests.filter((each) => !each.awaits_shifts && (each.at_risk || each.failure || each.status === "waiting"));
  const attention = [
    ...couriers.filter((each) => each.activity === "failed" || (each.silent && each.stops)).map(courierRow),
    ...troubled.map(({ id, status, reason, failure, late_s, at_risk }) => {
      const otherwise = late_s ? lateness(late_s / 60) : status === "waiting" ? status : "waits for a shift";
      return row("request", id, `spot ${at_risk ? "risk" : "waiting"}`, failure ? `failed: ${words(failure)}` : reason ? words(reason) : otherwise);
    }),
    ...unserved.map(({ id, reason }) => row("request", id, "spot risk", words(reason))),
  ];
  const booked = requests.filter((each) => each.awaits_shifts).map(({ id }) => row("request", id, "spot past", ""));
  return [
    ...section("Needs attention", attention, "Nothing. Every open request is on course."),
    ...section("Couriers", courierRows, "Nobody is on shift."),
    ...(booked.length ? section("Booked ahead, with no shift yet", booked) : []),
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
  const { id, status, returning } = request;
  const when = (at, by) => joined(at && time(at, now), by && `due ${time(by, now)}`);
  const contact = (door) => ["address", "name", "phone"].map((name) => request[`${door}_${name}`]).filter(Boolean).join("\n");
  const failures = request.attempts.map(({ at, reason }) => `${time(at, now)} ${words(reason)}`);
  const steps = request.history.map(({ at, what, vehicle_id, strategy }) => {
    const detail = element("small", {}, time(at, now), strategy && ` · under ${strategy}`);
    return element("li", {}, sentence(what), vehicle_id && " · ", vehicle_id && link("courier", vehicle_id), detail);
  });
  const canChange = OPEN.includes(status) && (!returning || request.undeliverable);
  const actions = [
    canChange && (returning || request.retry_at) && action("retryOrder", id, "Try again now", "main"),
    canChange && action("editOrder", id, "Edit"),
    canChange && status !== "aboard" && action("pinOrder", id, "Pin"),
    action("customerLink", id, "Customer's link"),
    (canChange || status === "deferred") && action("cancelOrder", id, "Cancel order", "danger"),
    (contact("pickup") || contact("delivery") || request.notes) && action("eraseContact", id, "Erase contacts", "danger"),
  ];
  return [
    back(),
    element("h2", {}, id),
    element("p", { className: request.at_risk ? "risk" : "" }, standing(request)),
    request.explanation && element("p", {}, request.explanation),
    request.cancelled_late && banner("It was cancelled, but the courier had already served it."),
    element("div", { className: "actions" }, ...actions),
    factList([
      ["Reference", request.reference],
      ["Courier", request.vehicle_id && link("courier", request.vehicle_id)],
      ["Pickup", when(request.pickup_at, request.pickup_by)],
      ["From", contact("pickup")],
      returning ? ["Return", when(request.delivery_at)] : ["Delivery", when(request.delivery_at, request.due_at)],
      ["To", contact("delivery")],
      ["Received by", request.received_by],
      ["Notes", request.notes],
      ["Failed", failures.join("\n")],
      ["Pinned to", request.pinned_to],
      ["Reassigned", request.reassignments && count(request.reassignments, "time")],
    ]),
    element("h3", {}, "History"),
    element("ol", { className: "history" }, ...steps),
  ];
}

/** What a shift has used of each limit that it has. */
function limitsUsed({ distance_km, max_km, stops_made, max_stops, working_minutes, max_minutes }) {
  return [[distance_km, max_km, "km"], [stops_made, max_stops, "stops"], [working_minutes, max_minutes, "min"]]
    .filter(([, most]) => most !== null)
    .map(([used, most, unit]) => `${number(used)} of ${number(most)} ${unit}`)
    .join(" · ");
}

export const lastSeen = (at, now) => (at ? `last seen at ${time(at, now)}` : "not heard from yet");

export function courierPanel({ vehicle_id, duty, aboard, stops, shifts, silent, last_seen_at, waiting }, now) {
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
    silent
      ? banner(`Silent: ${lastSeen(last_seen_at, now)}. Other couriers get the work if they can.`, "alarm")
      : last_seen_at && element("p", {}, sentence(lastSeen(last_seen_at, now))),
    waiting && banner(`Waiting until ${time(waiting.until, now)}. ${waiting.explanation}`),
    element(
      "div",
      { className: "actions" },
      waiting && !["shift", "retry"].includes(waiting.reason) && action("sendNow", vehicle_id, "Send now", "main"),
      action("courierLink", vehicle_id, "Courier's link"),
      duty === "on" && action("reportBreakdown", vehicle_id, "Broken down", "danger"),
      duty === "on" ? action("endShift", vehicle_id, "End shift", "danger") : action("resumeShift", vehicle_id, "Back on shift"),
    ),
    element("h3", {}, "Itinerary"),
    steps.length ? element("ol", { className: "history" }, ...steps) : element("p", {}, "Nothing to do."),
  ];
}
