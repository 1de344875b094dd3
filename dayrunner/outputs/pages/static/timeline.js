"use strict";

/** A lane for each courier. Only the lanes in view exist in the page, since there may be thousands. */
class Timeline {
  static LANE_PX = 26;
  static LANES_DRAWN = 24;
  static ORDERS = {
    stops: (courier) => -courier.stops,
    start: (courier) => courier.legs[0].setOff,
    distance: (courier) => -courier.km,
    lateness: (courier) => -courier.late,
  };

  #drawn = new Map();
  #chosen = null;

  constructor(day, onChoose) {
    this.day = day;
    this.onChoose = onChoose;
    byId("timeline-axis").append(...timeAxis(day));
    byId("timeline").addEventListener("scroll", () => this.#draw());
    for (const id of ["search", "order"]) byId(id).addEventListener("input", () => this.#list());
    this.#list();
  }

  show(at) {
    byId("lanes").style.setProperty("--now", `${(100 * at) / this.day.length}%`);
  }

  choose(chosen) {
    this.#chosen = chosen;
    for (const [courier, lane] of this.#drawn) lane.setAttribute("aria-pressed", courier === chosen);
  }

  #list() {
    const wanted = byId("search").value.trim().toLowerCase();
    const named = (thing) => thing?.id.toLowerCase().includes(wanted);
    const rank = Timeline.ORDERS[byId("order").value];
    const all = this.day.couriers;
    this.listed = all.filter((courier) => named(courier) || courier.legs.some((leg) => named(leg.request)));
    this.listed.sort((a, b) => rank(a) - rank(b));
    byId("matches").textContent = wanted ? `${figure(this.listed.length)} of ${figure(all.length)}` : "";
    byId("lanes").replaceChildren();
    byId("lanes").style.height = `${this.listed.length * Timeline.LANE_PX}px`;
    byId("timeline").scrollTop = 0;
    this.#drawn.clear();
    this.#draw();
  }

  /** Lanes that stay in view are kept, and in order, so that the keyboard can tab through them all. */
  #draw() {
    const first = Math.max(Math.floor(byId("timeline").scrollTop / Timeline.LANE_PX) - 4, 0);
    const inView = this.listed.slice(first, first + Timeline.LANES_DRAWN);
    for (const [courier, lane] of this.#drawn) {
      if (inView.includes(courier)) continue;
      lane.remove();
      this.#drawn.delete(courier);
    }
    inView.forEach((courier, no) => {
      if (this.#drawn.has(courier)) return;
      this.#drawn.set(courier, this.#lane(courier, first + no));
      byId("lanes").insertBefore(this.#drawn.get(courier), byId("lanes").children[no] ?? null);
    });
  }

  #lane(courier, position) {
    const lane = html(
      "button",
      {
        type: "button",
        class: "lane",
        style: `top: ${position * Timeline.LANE_PX}px; height: ${Timeline.LANE_PX}px`,
        "aria-pressed": courier === this.#chosen,
      },
      html("span", { title: courier.id }, courier.id),
      html("div", { class: "strip" }, this.#bars(courier), ...swapMarks(this.day, { named: false })),
      html("span", {}, figure(courier.stops)),
      html("span", {}, figure(courier.km, 1)),
    );
    lane.addEventListener("click", () => this.onChoose(courier));
    return lane;
  }

  #bars(courier) {
    const width = 1000;
    const scale = width / this.day.length;
    const paths = { waiting: "", empty: "", loaded: "", break: "", serving: "", late: "", depot: "" };
    const add = (style, from, to, least = 0) => {
      const length = Math.max(scale * (to - from), least);
      paths[style] += `M${scale * from} 0h${length}v1h${-length}z`;
    };
    for (const leg of courier.legs) {
      add("waiting", leg.arrives, leg.leaves);
      add(leg.loaded ? "loaded" : "empty", leg.setOff, leg.arrives);
      if (leg.kind === "break") add("break", leg.begins, leg.ends);
      // A stop that takes no time still shows, as a hairline.
      else if (leg.request) add(leg.late ? "late" : "serving", leg.begins, leg.ends, 2);
    }
    for (const { begins, ends } of courier.depotVisits) add("depot", begins, ends, 2);
    return svg(
      "svg",
      { viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none" },
      ...Object.entries(paths).map(([style, d]) => svg("path", { d, style: `fill: var(--${style})` })),
    );
  }
}
