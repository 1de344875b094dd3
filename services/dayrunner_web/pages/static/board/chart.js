// Draws an operation with Leaflet. Leaflet reads a string as markup, so it is only ever given nodes.
import { element } from "../common/dom.js";

const MAX_LABELLED_COURIERS = 60;
const LABEL_PX = { x: 85, y: 17 };
const PALETTE = { loaded: "loaded", empty: "empty", waiting: "accent", risk: "late", ink: "ink" };
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export function courierKind({ activity, aboard, stops, silent }) {
  return activity === "failed" || silent ? "failed" : aboard ? "loaded" : stops ? "empty" : "";
}

export class Chart {
  #map;
  #point;
  #choose;
  #drawing = L.layerGroup();
  #markers = new Map();
  #depots = L.layerGroup();
  #depotsDrawn = "";
  #framed = null;

  constructor(container, { geographic, tiles, tiles_credit }, choose) {
    this.#choose = choose;
    this.#point = geographic ? (place) => place : ([x, y]) => [y, x];
    const plane = geographic ? { maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -8, maxZoom: 12 };
    const renderer = L.canvas({ tolerance: 4 });
    const map = L.map(container, { ...plane, renderer, zoomSnap: 0.25, attributionControl: false });
    this.#map = map.setView([0, 0], 2);
    if (geographic && tiles) {
      L.tileLayer(tiles, { maxZoom: 19 }).addTo(map);
      L.control.attribution({ prefix: false }).addAttribution(element("p", {}, tiles_credit).innerHTML).addTo(map);
    } else {
      const Grid = L.GridLayer.extend({ createTile: () => element("div", { className: "grid" }) });
      new Grid({ tileSize: 64, minZoom: -8 }).addTo(map);
    }
    if (geographic) L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
    this.#drawing.addTo(map);
    this.#depots.addTo(map);
    map.on("click", () => choose(null));
    map.on("zoomstart", () => container.classList.remove("gliding"));
    // The view follows the work as it spreads, until the dispatcher takes over.
    for (const gesture of ["pointerdown", "wheel", "keydown"]) {
      container.addEventListener(gesture, () => (this.#framed = "by hand"), { passive: true });
    }
  }

  /** Call when the map is shown again, since it may have another size. */
  resize() {
    this.#map.invalidateSize();
  }

  /** The place that is clicked next, as two numbers, or null once `signal` aborts. */
  pick(signal) {
    const container = this.#map.getContainer();
    return new Promise((resolve) => {
      const take = (event) => {
        if (event.target.closest(".leaflet-control") || this.#map.dragging.moved()) return;
        event.stopPropagation();
        container.removeEventListener("click", take, true);
        const { lat, lng } = this.#map.mouseEventToLatLng(event);
        resolve(this.#point([lat, lng]).map((value) => Number(value.toFixed(5))));
      };
      container.addEventListener("click", take, { capture: true, signal });
      signal.onabort = () => resolve(null);
    });
  }

  remove() {
    this.#map.remove();
  }

  draw({ couriers, depots, requests, served }, chosen) {
    const { classList } = this.#map.getContainer();
    classList.add("gliding");
    classList.toggle("crowded", couriers.length > MAX_LABELLED_COURIERS);
    const ends = requests.flatMap((r) => [r.pickup, r.delivery]);
    this.#frame([...[...couriers, ...depots].map(({ place }) => place), ...ends, ...served]);
    this.#drawDepots(depots);
    const request = chosen?.kind === "request" ? requests.find(({ id }) => id === chosen.id) : null;
    const courierId = chosen?.kind === "courier" ? chosen.id : request?.vehicle_id;
    const past = { radius: 2.2, stroke: false, fillColor: colour("past"), fillOpacity: 1, interactive: false };
    const palette = Object.fromEntries(Object.entries(PALETTE).map(([use, name]) => [use, colour(name)]));
    this.#drawing.clearLayers();
    for (const place of served) L.circleMarker(this.#point(place), past).addTo(this.#drawing);
    for (const courier of couriers) this.#drawRoute(courier, courier.id === courierId, palette);
    for (const each of requests.toReversed()) this.#drawRequest(each, each === request, palette);
    this.#moveCouriers(couriers, courierId);
  }

  #frame(places) {
    const points = places.filter(Boolean).map(this.#point);
    if (!points.length || this.#framed === "by hand") return;
    const bounds = L.latLngBounds(points);
    if (this.#framed && this.#map.getBounds().contains(bounds)) return;
    const maxZoom = this.#map.getMaxZoom() - 4;
    this.#map.fitBounds(bounds, { paddingTopLeft: [50, 24], paddingBottomRight: [50, 64], maxZoom, animate: false });
    this.#framed = "to fit";
  }

  #drawDepots(depots) {
    if (this.#depotsDrawn === JSON.stringify(depots)) return;
    this.#depotsDrawn = JSON.stringify(depots);
    this.#depots.clearLayers();
    for (const { id, place } of depots) {
      const html = element("div", {}, element("i", { className: "depot" }), element("span", {}, id));
      const icon = L.divIcon({ html, className: "depot-marker", iconSize: [26, 26] });
      // Below the couriers, and deaf to clicks, since they often stand on it.
      L.marker(this.#point(place), { icon, interactive: false, keyboard: false, zIndexOffset: -1000 }).addTo(this.#depots);
    }
  }

  #drawRoute({ place, leg, route, aboard }, chosen, palette) {
    const line = (places, style) =>
      L.polyline(places.map(this.#point), { interactive: false, ...style }).addTo(this.#drawing);
    const color = chosen ? palette.ink : aboard ? palette.loaded : palette.empty;
    if (route.length) {
      const style = chosen ? { weight: 2, opacity: 0.85 } : { weight: 1.3, opacity: 0.5 };
      line([leg.at(-1) ?? place, ...route], { color, dashArray: "3 5", ...style });
    }
    if (leg.length) line([place, ...leg], { color, weight: chosen ? 3 : 2.2, opacity: 0.85 });
  }

  #drawRequest({ id, status, at_risk, awaits_shifts, pickup, delivery }, chosen, palette) {
    const troubled = at_risk || (status === "waiting" && !awaits_shifts);
    const color = at_risk ? palette.risk : troubled ? palette.waiting : palette.loaded;
    for (const [place, fillColor] of [[pickup, "white"], [delivery, color]]) {
      if (!place) continue;
      const spot = (style) => L.circleMarker(this.#point(place), { color, ...style }).addTo(this.#drawing);
      if (troubled || chosen) spot({ radius: 12, stroke: chosen, weight: 1.5, fillOpacity: 0.15, interactive: false });
      spot({ radius: troubled ? 5 : 3.8, weight: 2, fillColor, fillOpacity: 1, bubblingMouseEvents: false })
        .bindTooltip(() => element("span", {}, id))
        .on("click", () => this.#choose({ kind: "request", id }));
    }
  }

  #moveCouriers(couriers, chosenId) {
    const gone = new Set(this.#markers.keys());
    for (const courier of couriers) {
      const { id, place, aboard } = courier;
      gone.delete(id);
      if (!this.#markers.has(id)) this.#markers.set(id, this.#newMarker(id, place));
      const marker = this.#markers.get(id).setLatLng(this.#point(place));
      const icon = marker.setZIndexOffset(id === chosenId ? 1000 : 0).getElement();
      icon.classList.toggle("chosen", id === chosenId);
      const look = { className: `courier ${courierKind(courier)}`, textContent: aboard || "" };
      Object.assign(icon.querySelector("i"), look);
    }
    for (const id of gone) {
      this.#markers.get(id).remove();
      this.#markers.delete(id);
    }
    if (couriers.length <= MAX_LABELLED_COURIERS) this.#hideBlockedLabels();
  }

  /** A label is to the right of its courier, so of two that would collide, the left one gives way. */
  #hideBlockedLabels() {
    const placed = [...this.#markers.values()].map((marker) => [marker, this.#map.project(marker.getLatLng())]);
    placed.sort(([, a], [, b]) => a.x - b.x);
    placed.forEach(([marker, at], index) => {
      const blocked = placed.slice(index + 1).some(([, { x, y }]) => x - at.x < LABEL_PX.x && Math.abs(y - at.y) < LABEL_PX.y);
      marker.getElement().classList.toggle("blocked", blocked);
    });
  }

  #newMarker(id, place) {
    const html = element("div", {}, element("i"), element("span", {}, id));
    const icon = L.divIcon({ html, className: "marker", iconSize: [22, 22] });
    return L.marker(this.#point(place), { icon, title: id, keyboard: false })
      .on("click", () => this.#choose({ kind: "courier", id }))
      .addTo(this.#map);
  }
}
