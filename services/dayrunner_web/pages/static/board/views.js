// The views beside the map. Each reads what it needs, and returns its content.
import { byId, element } from "../common/dom.js";
import { joined, number, stopName, time, words } from "../common/format.js";
import { read } from "./api.js";
import { action, factList, lastSeen, link, standing } from "./panel.js";

const PAGE = 100;
const HOUR_MS = 3_600_000;
const [SHORTEST_HOURS, LONGEST_HOURS] = [2, 12];

const note = (text) => element("p", { className: "muted" }, text);

function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, element("thead", {}, line("th", headings)), element("tbody", {}, ...rows.map((row) => line("td", row))));
}

const pager = (cursor, next) =>
  element("div", { className: "actions" }, cursor && link("page", "", "← First page"), next && link("page", next, "Next page →"));

async function orders(operation, now, cursor) {
  const query = { status: byId("status").value, day: byId("orders-day").value, limit: PAGE, cursor };
  const { items, next } = await read([operation, "requests"], query);
  const rows = items.map((each) => {
    const [expected, due] = each.delivery ? [each.delivery_at, each.due_at] : [each.pickup_at, each.pickup_by ?? each.due_at];
    return [
      link("request", each.id),
      each.reference,
      element("span", { className: each.at_risk || each.status === "unserved" ? "risk" : "" }, standing(each)),
      each.vehicle_id && link("courier", each.vehicle_id),
      each.delivery ? joined(each.delivery_name, each.delivery_address) : joined(each.pickup_name, each.pickup_address),
      expected && time(expected, now),
      due ? time(due, now) : each.asap && "asap",
    ];
  });
  const headings = ["Order", "Reference", "Status", "Courier", "Customer", "At the door", "Due"];
  return [rows.length ? table(headings, rows) : note("No such orders."), pager(cursor, next)];
}

/** A timeline from now on. It moves once a minute, so that it stays still under the pointer. */
async function couriers(operation, now, cursor) {
  const { items, next } = await read([operation, "vehicles"], { limit: PAGE, cursor });
  if (!items.length) return [note("Nobody has a shift.")];
  const from = Math.floor(Date.parse(now) / 60_000) * 60_000;
  const last = Math.max(from, ...items.flatMap(({ stops }) => stops.slice(-1).map((stop) => Date.parse(stop.service_end))));
  const hours = Math.min(Math.max(Math.ceil((last - from) / HOUR_MS), SHORTEST_HOURS), LONGEST_HOURS);
  const percent = (ms) => Math.round(Math.min(Math.max((ms - from) / (hours * HOUR_MS), 0), 1) * 400) / 4;
  const placed = (node, begins, ends) => {
    Object.assign(node.style, { left: `${percent(begins)}%`, width: `${percent(ends) - percent(begins)}%` });
    return ends >= from && node;
  };
  const lane = (label, bars) =>
    element("div", { className: "lane" }, element("div", {}, ...label), element("div", { className: "track" }, ...bars));
  const firstHour = from + (60 - Number(now.slice(14, 16))) * 60_000;
  const ticks = Array.from({ length: hours }, (_, n) => {
    const text = `${String((Number(now.slice(11, 13)) + n + 1) % 24).padStart(2, "0")}:00`;
    return placed(element("span", { className: "hour" }, text), firstHour + n * HOUR_MS, firstHour + (n + 1) * HOUR_MS);
  });
  const rank = ({ stops, status }) => (stops.length ? 0 : status === "off" ? 2 : 1);
  items.sort((a, b) => rank(a) - rank(b) || a.id.localeCompare(b.id, "en", { numeric: true }));
  const lanes = items.map((each) => lane([link("courier", each.id), activity(each, now)], bars(each, now, placed)));
  return [lane([`From ${time(now, now)}`], ticks), ...lanes, pager(cursor, next)];
}

function activity({ status, silent, last_seen_at, waiting }, now) {
  if (silent) return element("small", { className: "risk", title: lastSeen(last_seen_at, now) }, "silent");
  return element("small", { title: waiting?.explanation ?? "" }, waiting ? `waits until ${time(waiting.until, now)}` : status);
}

function bars({ shifts, stops }, now, placed) {
  const at = (iso, otherwise) => (iso ? Date.parse(iso) : otherwise);
  const plain = (className, begins, ends) => placed(element("i", { className }), begins, ends);
  const visits = stops.flatMap((stop) => {
    const isLate = stop.due_at && at(stop.service_start) > at(stop.due_at);
    const title = joined(stopName(stop), stop.request_id, time(stop.service_start, now));
    const look = { className: isLate ? `${stop.kind} late` : stop.kind, title, ariaLabel: title };
    const mark = stop.request_id ? element("button", { ...look, name: "request", value: stop.request_id }) : element("i", look);
    return [plain("drive", at(stop.set_off_at), at(stop.arrived_at)), placed(mark, at(stop.service_start), at(stop.service_end))];
  });
  const onShift = shifts.map((shift) => plain("shift", at(shift.shift_start, 0), at(shift.shift_end, Infinity)));
  const isDrive = (bar) => Number(bar.className === "drive");
  return [...onShift, ...visits.filter(Boolean).sort((a, b) => isDrive(b) - isDrive(a))];
}

async function days(operation, now) {
  const day = await read([operation, "days", (byId("day").value ||= now.slice(0, 10))]);
  const unserved = Object.entries(day.unserved_by_reason).map(([reason, amount]) => `${amount} ${words(reason)}`);
  const rows = [
    ["Requests", day.requests],
    ["Served", day.served],
    ["Late", day.late],
    ["Still open", day.open],
    ["Cancelled", day.cancelled],
    ["Failed attempts", day.failed_attempts],
    ["Mean minutes to the door", day.door_min_mean, 1],
    ["Distance, km", day.distance_km, 1],
    ["Working hours", day.working_hours, 1],
    ["Vehicles used", day.vehicles_used],
    ["Cost", day.cost, 1],
  ];
  return [factList([...rows.map(([label, value, digits]) => [label, number(value, digits)]), ["Unserved", unserved.join("\n") || "0"]])];
}

async function tokens(operation, now) {
  const rows = (await read([operation, "tokens"])).items.map(({ id, name, vehicle_id, expires_at, withdrawn }) => [
    vehicle_id ?? name,
    vehicle_id === null ? "Read-only" : "Courier",
    time(expires_at, now),
    withdrawn ? "Withdrawn" : action("withdrawToken", id, "Withdraw", "danger"),
  ]);
  return [rows.length ? table(["For", "Kind", "Valid until", ""], rows) : note("No link has been given out.")];
}

export const views = { orders, couriers, days, tokens };
