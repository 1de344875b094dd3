"use strict";

/**
 * One courier's route as a curve in x, y and time, seen from three sides (Mitrović-Minić 2001, 3.3.2.3).
 * The plane lies in the middle; x against time stands above it, and y against time to its left.
 */
class RouteDiagram {
  static TIME = { from: 10, to: 190 };
  static PLANE = { from: 212, to: 636, margin: 16 };
  static MOST_NUMBERED = 99;

  constructor(day, courier) {
    this.day = day;
    this.legs = courier.legs;
    this.from = this.legs[0].setOff;
    this.to = Math.max(this.legs.at(-1).ends, this.from + 60);
    const { x, y } = this.#scales();
    const { TIME } = RouteDiagram;
    const time = (at) => TIME.from + ((TIME.to - TIME.from) * (at - this.from)) / (this.to - this.from);
    this.time = time;
    this.plane = (place) => [x(place), y(place)];
    this.sides = [(place, at) => [x(place), time(at)], (place, at) => [time(at), y(place)]];
  }

  elements() {
    return [
      ...this.#frame(),
      ...this.sides.flatMap((view) => [this.#windows(view), ...this.#course(view), ...this.#stops(view, false)]),
      ...this.#course(this.plane),
      ...this.#stops(this.plane, this.legs.length <= RouteDiagram.MOST_NUMBERED),
    ];
  }

  /** The same for x and y, so that the route keeps its shape. */
  #scales() {
    const { from, to, margin } = RouteDiagram.PLANE;
    const crs = this.day.geographic ? L.CRS.EPSG3857 : L.CRS.Simple;
    const bounds = L.bounds(this.legs.flatMap((leg) => leg.path.map((place) => crs.project(place))));
    const scale = (to - from - 2 * margin) / (Math.max(bounds.getSize().x, bounds.getSize().y) || 1);
    const [middle, centre] = [(from + to) / 2, bounds.getCenter()];
    return {
      x: (place) => middle + scale * (crs.project(place).x - centre.x),
      y: (place) => middle - scale * (crs.project(place).y - centre.y),
    };
  }

  #frame() {
    const { TIME, PLANE } = RouteDiagram;
    const [side, depth] = [PLANE.to - PLANE.from, TIME.from + TIME.to];
    const panel = (x, y, width, height) => svg("rect", { class: "panel", x, y, width, height, rx: 6 });
    const label = (x, y, anchor, text) => svg("text", { class: "label", x, y, "text-anchor": anchor }, text);
    return [
      panel(PLANE.from, PLANE.from, side, side),
      panel(PLANE.from, 0, side, depth),
      panel(0, PLANE.from, depth, side),
      ...this.day.ticks(this.from, this.to, 4).flatMap(({ at, label: text }) => {
        const t = this.time(at);
        return [
          svg("path", { class: "grid", d: `M${PLANE.from} ${t}h${side}M${t} ${PLANE.from}v${side}` }),
          label(PLANE.from - 5, t + 4, "end", text),
          label(Math.max(t, 16), PLANE.from - 4, "middle", text),
        ];
      }),
    ];
  }

  #course(view) {
    let [driving, standing] = ["", ""];
    for (const leg of this.legs) {
      const times = sharesAlong(leg.path).map((share) => leg.setOff + share * (leg.arrives - leg.setOff));
      driving += `M${leg.path.map((place, no) => view(place, times[no])).join(" ")}`;
      standing += `M${view(leg.place, leg.arrives)} ${view(leg.place, leg.leaves)}`;
    }
    const [cx, cy] = view(this.legs[0].path[0], this.from);
    return [
      svg("path", { class: "driving", d: driving }),
      svg("path", { class: "standing", d: standing }),
      svg("circle", { class: "start", cx, cy, r: 4 }, svg("title", {}, "Start")),
    ];
  }

  #windows(view) {
    const shown = (at) => Math.min(Math.max(at, this.from), this.to);
    const bars = this.legs.flatMap(({ windows, place, request, begins }) =>
      windows.map(([opens, closes]) => `M${view(place, shown(opens ?? request.created))} ${view(place, shown(closes ?? begins))}`),
    );
    return svg("path", { class: "window", d: bars.join("") });
  }

  #stops(view, numbered) {
    return this.legs.flatMap((leg, no) => {
      const [x, y] = view(leg.place, leg.begins);
      const title = svg("title", {}, `${no + 1}: ${leg.kind} ${leg.request?.id ?? ""}, ${this.day.clock(leg.begins)}`);
      const dot = svg("circle", { class: `stop ${leg.kind}`, cx: x, cy: y, r: numbered ? 9 : 3.5 }, title);
      return numbered ? [dot, svg("text", { class: "number", x, y: y + 3.5 }, no + 1)] : [dot];
    });
  }
}

/** A stop's windows. Of several, the one that it was judged by is in bold. */
function windowsOf(day, leg) {
  return leg.windows.map(([opens, closes]) => {
    const [from, to] = [opens, closes].map((at) => at !== null && day.clock(at));
    const text = from && to ? `${from}–${to}` : from ? `from ${from}` : `by ${to}`;
    return html("small", {}, leg.windows.length > 1 && opens === leg.opens ? html("b", {}, text) : text);
  });
}

function depotRow(day, { depot, begins, orders, unloads }) {
  const work = [unloads && "unloads", orders && `loads ${figure(orders)} order${orders === 1 ? "" : "s"}`];
  const text = `${work.filter(Boolean).join(" and ")} at ${depot || "the start"}`;
  return html("tr", { class: "at-depot" }, html("td"), html("td", {}, day.clock(begins)), html("td", { colspan: 4 }, text));
}

function showRoute(day, courier) {
  const cell = (text, attributes = {}) => html("td", attributes, text);
  const rows = courier.legs.map((leg, no) =>
    html(
      "tr",
      {},
      cell(no + 1),
      cell(day.clock(leg.begins)),
      html("td", {}, leg.note ? `${leg.kind} (${leg.note.replaceAll("|", ", ")})` : leg.kind, ...windowsOf(day, leg)),
      cell(leg.request?.id ?? ""),
      cell(figure(leg.metres / 1000, 1), { class: "figure" }),
      cell(leg.late ? figure(leg.late / 60, 1) : "", { class: "figure" }),
    ),
  );
  for (const visit of courier.depotVisits.toReversed()) {
    rows.splice(courier.legs.findLastIndex((leg) => leg.arrives <= visit.begins) + 1, 0, depotRow(day, visit));
  }
  byId("route").hidden = false;
  byId("chosen").textContent = courier.id;
  byId("diagram").replaceChildren(...new RouteDiagram(day, courier).elements());
  byId("visits").replaceChildren(...rows);
}
