"use strict";

/** The day's routes as a faint backdrop, which shows the city without tiles, and one moment on top. */
class DayMap {
  #at = 0;
  #dots = [];
  #chosen = null;

  constructor(day, onChoose) {
    this.day = day;
    this.canvas = byId("map").querySelector("canvas");
    this.map = L.map("map", {
      crs: day.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
      minZoom: day.geographic ? 0 : -20,
      maxZoom: day.geographic ? 19 : 2,
      zoomSnap: 0.1,
      zoomAnimation: false,
      scrollWheelZoom: false,
      attributionControl: false,
      preferCanvas: true,
    });
    L.control.scale({ imperial: false }).addTo(this.map);
    this.#frame();
    this.#drawBackdrop();
    this.route = L.polyline([], { color: COLOURS.ink, weight: 1.5, opacity: 0.7, interactive: false });
    this.route.addTo(this.map);

    this.map.on("move resize", () => this.show(this.#at));
    // The wheel scrolls the page until the reader has clicked into the map.
    this.map.on("focus", () => this.map.scrollWheelZoom.enable());
    this.map.on("blur", () => this.map.scrollWheelZoom.disable());
    this.map.on("click", (event) => {
      const courier = this.#dotAt(event.containerPoint)?.courier;
      if (courier) onChoose(courier);
    });
    this.tooltip = L.tooltip({ direction: "top", offset: [0, -6] });
    this.map.on("mousemove mouseout", (event) => this.#label(this.#dotAt(event.containerPoint)));
  }

  choose(courier) {
    this.#chosen = courier;
    this.route.setLatLngs(courier.legs.map((leg) => leg.path));
    this.show(this.#at);
  }

  /** Draws the moment, and returns how many couriers are on the move or at a stop in it. */
  show(at) {
    this.#at = at;
    this.#dots = [];
    const pen = this.#clear();
    const radius = this.day.couriers.length > 500 ? 3 : 5;
    for (const depot of this.day.depots) this.#drawDepot(pen, depot);
    for (const request of this.day.requests) {
      if (!isOpen(request, at) || at >= (request.collected ?? Infinity)) continue;
      const overdue = at > (request.due ?? Infinity);
      this.#dot(pen, request.place, radius - 0.5, { label: `Request ${request.id}` });
      pen.strokeStyle = overdue ? COLOURS.late : COLOURS.accent;
      pen.stroke();
    }
    const atWork = this.day.couriers.map((courier) => ({ courier, ...activityAt(courier, at) }));
    const waiting = atWork.filter(({ doing }) => doing === "idle");
    const busy = atWork.filter(({ doing }) => doing && doing !== "idle");
    for (const activity of waiting) this.#drawCourier(pen, activity, radius - 1.2);
    for (const activity of busy) this.#drawCourier(pen, activity, radius);
    return busy.length;
  }

  /** On a large day the farthest few places are left outside, or they would shrink the city to a speck. */
  #frame() {
    const places = this.day.places;
    if (!places.length) return void this.map.setView([0, 0], 1);
    const skipped = Math.floor(places.length / 400);
    const [lats, lngs] = ["lat", "lng"].map((axis) => Float64Array.from(places, (place) => place[axis]).sort());
    const corners = [skipped, -1 - skipped].map((no) => [lats.at(no), lngs.at(no)]);
    this.map.fitBounds(corners, { padding: [18, 18], maxZoom: this.day.geographic ? 16 : 0 });
  }

  #drawBackdrop() {
    const opacity = Math.min(0.22, Math.max(0.05, 4 / Math.sqrt(this.day.requests.length)));
    const style = { color: "#6f8095", weight: 1, opacity, interactive: false, renderer: L.canvas() };
    for (const courier of this.day.couriers) {
      L.polyline(courier.legs.map((leg) => leg.path), style).addTo(this.map);
    }
  }

  #clear() {
    const { x, y } = this.map.getSize();
    [this.canvas.width, this.canvas.height] = [x * devicePixelRatio, y * devicePixelRatio];
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineWidth = 1.5;
    pen.lineJoin = "round";
    return pen;
  }

  #drawDepot(pen, { id, place }) {
    const point = this.map.latLngToContainerPoint(place);
    pen.beginPath();
    for (const [dx, dy] of [[0, -10], [10, 0], [0, 10], [-10, 0]]) pen.lineTo(point.x + dx, point.y + dy);
    pen.closePath();
    pen.strokeStyle = pen.fillStyle = COLOURS.ink;
    pen.stroke();
    pen.font = "600 12px system-ui, sans-serif";
    pen.fillText(id, point.x + 14, point.y + 4, 140);
    this.#dots.push({ point, place, label: `Depot ${id}` });
  }

  #drawCourier(pen, { courier, doing, place, trail }, radius) {
    const chosen = courier === this.#chosen;
    pen.beginPath();
    for (const { x, y } of trail.map((place) => this.map.latLngToContainerPoint(place))) pen.lineTo(x, y);
    pen.strokeStyle = pen.fillStyle = COLOURS[doing];
    pen.globalAlpha = 0.6;
    pen.stroke();
    pen.globalAlpha = 1;
    this.#dot(pen, place, chosen ? 7 : radius, { label: `Courier ${courier.id}`, courier });
    pen.strokeStyle = chosen ? COLOURS.ink : "white";
    pen.stroke();
    pen.fill();
  }

  #dot(pen, place, radius, meaning) {
    const point = this.map.latLngToContainerPoint(place);
    pen.beginPath();
    pen.arc(point.x, point.y, radius, 0, 2 * Math.PI);
    this.#dots.push({ point, place, ...meaning });
  }

  #dotAt(point) {
    return this.#dots.findLast((dot) => dot.point.distanceTo(point) <= 7);
  }

  #label(dot) {
    // Given a string, Leaflet would read it as markup.
    if (dot) this.tooltip.setLatLng(dot.place).setContent(html("span", {}, dot.label)).openOn(this.map);
    else this.tooltip.close();
  }
}
