"use strict";

/** The run, unpacked from the rows of playback.py. Times are seconds since the day's start. */
class Day {
  constructor(data) {
    this.length = data.length;
    this.severalDays = data.severalDays;
    this.geographic = data.geographic;
    this.localStart = data.start + data.utcOffset;
    this.swaps = data.swaps.map(([at, method]) => ({ at, method }));
    // Leaflet's flat plane has y first, and its scale bar counts metres.
    this.places = data.places.map(([a, b]) => (data.geographic ? L.latLng(a, b) : L.latLng(1000 * b, 1000 * a)));
    this.requests = data.requests.map(([id, status, place, created, due, collected, closed, late]) => ({
      id, status, place: this.places[place], created, due, collected, closed, late,
    }));
    this.couriers = data.couriers.map(([id, shifts, stays]) => this.#courier(id, shifts, stays));
    this.depots = data.depots.map(([id, place]) => ({ id, place: this.places[place] }));

    const format = (fields) => {
      const formatter = new Intl.DateTimeFormat("en-GB", { timeZone: data.timezone, hourCycle: "h23", ...fields });
      return (at) => formatter.format(1000 * (data.start + at));
    };
    this.hour = format({ hour: "2-digit", minute: "2-digit" });
    this.date = format({ day: "numeric", month: "short" });
    this.clock = this.severalDays ? (at) => `${this.date(at)} ${this.hour(at)}` : this.hour;
  }

  #courier(id, shifts, stays) {
    const legs = shifts.flatMap((rows) => {
      const shift = rows.map((row) => this.#leg(row));
      // The courier stands at each stop until the next leg, but not between shifts.
      shift.forEach((leg, no) => (leg.leaves = shift[no + 1]?.setOff ?? leg.ends));
      return shift;
    });
    const sum = (amount) => legs.reduce((total, leg) => total + amount(leg), 0);
    return {
      id,
      legs,
      depotVisits: stays.map(([depot, place, begins, ends, orders, unloads]) => ({
        depot, place: this.places[place], begins, ends, orders, unloads,
      })),
      stops: sum((leg) => leg.isStop),
      km: sum((leg) => leg.metres) / 1000,
      late: sum((leg) => leg.late),
    };
  }

  #leg([kind, note, request, path, metres, loaded, setOff, arrives, begins, ends, opens, closes, several]) {
    return {
      kind, note, metres, loaded, setOff, arrives, begins, ends, opens, closes,
      windows: several.length ? several : opens === null && closes === null ? [] : [[opens, closes]],
      request: this.requests[request],
      path: path.map((no) => this.places[no]),
      place: this.places[path.at(-1)],
      isStop: kind === "pickup" || kind === "delivery",
      late: closes === null ? 0 : Math.max(begins - closes, 0),
    };
  }

  /** Round local times from `from` to `to`, at most `most` of them. */
  ticks(from, to, most) {
    const minutes = [1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
    const wanted = (to - from) / most;
    const step = minutes.map((m) => 60 * m).find((s) => s >= wanted) ?? 86400 * Math.ceil(wanted / 86400);
    const ticks = [];
    for (let at = Math.ceil((this.localStart + from) / step) * step - this.localStart; at <= to; at += step) {
      const midnight = (this.localStart + at) % 86400 === 0;
      // Noon names the right date even after a clock change has moved midnight.
      ticks.push({ at, label: midnight && this.severalDays ? this.date(at + 43200) : this.hour(at) });
    }
    return ticks;
  }
}

/** What a courier is doing at a time, and the path driven so far on that leg; null when not at work. */
function activityAt(courier, at) {
  const stay = courier.depotVisits.find(({ begins, ends }) => begins <= at && at < ends);
  if (stay) return { doing: "serving", place: stay.place, trail: [] };
  const leg = courier.legs.findLast((leg) => leg.setOff <= at);
  if (!leg || at > leg.leaves) return null;
  if (at < leg.arrives) {
    const trail = firstPart(leg.path, (at - leg.setOff) / (leg.arrives - leg.setOff));
    return { doing: leg.loaded ? "loaded" : "empty", place: trail.at(-1), trail };
  }
  const serving = leg.request && leg.begins <= at && at < leg.ends;
  return { doing: serving ? "serving" : "idle", place: leg.place, trail: [] };
}

/** How far along a path each of its points lies, from 0 to 1. */
function sharesAlong(path) {
  let total = 0;
  const distances = path.map((place, no) => {
    const before = path[no - 1] ?? place;
    return (total += Math.hypot(place.lat - before.lat, place.lng - before.lng));
  });
  return distances.map((distance, no) => (total ? distance / total : Math.min(no, 1)));
}

function firstPart(path, share) {
  const shares = sharesAlong(path);
  const next = shares.findIndex((reached) => reached > share);
  const [from, to] = [path[next - 1], path[next]];
  const part = (share - shares[next - 1]) / (shares[next] - shares[next - 1]);
  const reached = L.latLng(from.lat + part * (to.lat - from.lat), from.lng + part * (to.lng - from.lng));
  return [...path.slice(0, next), reached];
}

function isOpen(request, at) {
  return request.created <= at && at < (request.closed ?? Infinity);
}
