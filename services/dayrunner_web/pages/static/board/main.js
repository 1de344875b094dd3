// Asks for the whole picture each second. Unlike a stream of changes, that costs the same on any day.
import { byId, element, show } from "../common/dom.js";
import { count } from "../common/format.js";
import { actions } from "./actions.js";
import { read } from "./api.js";
import { Chart } from "./chart.js";
import { ask, paragraph } from "./dialog.js";
import { action, courierPanel, figures, missingPanel, overviewPanel, requestPanel } from "./panel.js";
import { views } from "./views.js";

const REFRESH_MS = 1000;
const MOST_FOUND = 40;

const board = { operation: new URLSearchParams(location.search).get("operation"), overview: null, choose, pick };
let [chart, chosen, view, cursor] = [null, null, "stage", ""];

function notice(...content) {
  show(byId("notice"), ...content);
  byId("notice").hidden = !content.some(Boolean);
}

function switchTo(operation) {
  chart?.remove();
  Object.assign(board, { operation, overview: null });
  [chart, chosen, cursor] = [null, null, ""];
}

async function refresh() {
  const operations = await read([]);
  document.querySelector("nav").hidden = !operations.length;
  if (!operations.length) return notice("There is no operation yet. ", action("openOperation", "", "Open one", "main"));
  const ids = operations.map((each) => each.operation);
  if (!ids.includes(board.operation)) switchTo(operations.findLast(({ closed }) => !closed)?.operation ?? ids.at(-1));
  show(byId("operation"), ...ids.map((id) => element("option", { value: id }, id)));
  byId("operation").value = board.operation;
  const overview = await read([board.operation, "map"]);
  if (overview?.status.operation !== board.operation) return;
  board.overview = overview;
  showHeading(overview);
  chart ??= new Chart(byId("map"), overview, choose);
  await Promise.all([showView(), showPanel()]);
}

function showHeading(overview) {
  const { status, read_only } = overview;
  notice(status.closed && "This operation is closed.");
  const ahead = `The clock is ${count(Math.round(status.clock_ahead_s / 60), "minute")} ahead, and stands still until it is set back. `;
  show(byId("alarms"), status.clock_ahead_s && element("p", { className: "banner alarm" }, ahead, action("resetClock", "", "Set it back")));
  document.title = `${status.operation} · Dayrunner`;
  document.body.classList.toggle("read-only", read_only);
  byId("name").textContent = status.settings.name;
  byId("strategy").textContent = status.strategy ?? "–";
  byId("waiting-rule").textContent = status.waiting_rule ?? "–";
  Object.assign(byId("clock"), { textContent: status.now.slice(11, 19), title: status.now });
  show(byId("figures"), ...figures(overview));
}

async function showView() {
  const asked = view;
  if (asked === "stage") return chart.draw(board.overview, chosen);
  show(byId(asked).querySelector(".content"), ...(await views[asked](board.operation, board.overview.status.now, cursor)));
}

async function showPanel() {
  const [asked, { now }] = [chosen, board.overview.status];
  if (!asked) {
    const q = byId("search").value.trim();
    const found = q ? (await read([board.operation, "requests"], { q, limit: MOST_FOUND })).items : [];
    const isCurrent = !chosen && q === byId("search").value.trim();
    return isCurrent && show(byId("panel"), ...overviewPanel(board.overview, q, found));
  }
  const [path, panel] =
    asked.kind === "request" ? [["requests", asked.id], requestPanel] : [["vehicles", asked.id, "itinerary"], courierPanel];
  const found = await read([board.operation, ...path]);
  if (asked === chosen) show(byId("panel"), ...(found ? panel(found, now) : missingPanel(asked)));
}

function redraw() {
  if (board.overview) Promise.all([showView(), showPanel()]).catch(outOfDate);
}

function choose(next) {
  chosen = next;
  redraw();
  if (next) byId("search").scrollIntoView({ block: "nearest" }); // On a phone, the panel is below the rest.
}

function openView(next) {
  [view, cursor] = [next, ""];
  for (const tab of byId("tabs").children) {
    tab.ariaPressed = tab.value === view;
    byId(tab.value).hidden = tab.value !== view;
  }
  chart?.resize();
  redraw();
}

async function pick() {
  const before = view;
  openView("stage");
  Object.assign(byId("picking"), { hidden: false }).scrollIntoView({ block: "nearest" });
  const stopped = new AbortController();
  byId("picking").querySelector("button").onclick = () => stopped.abort();
  const place = await chart.pick(stopped.signal);
  byId("picking").hidden = true;
  openView(before);
  return place;
}

function outOfDate(error) {
  notice(`Out of date: ${error.message}. Trying again.`);
}

async function act(button) {
  button.disabled = true;
  try {
    await actions[button.name](board, button.value);
  } catch ({ message }) {
    ask({ title: "That did not work", content: [paragraph(message)] });
  }
  button.disabled = false;
  redraw();
}

document.onclick = ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  const { name, value } = button;
  if (button.parentElement?.id === "tabs") openView(value);
  else if (name === "request" || name === "courier") choose({ kind: name, id: value });
  else if (name === "overview") choose(null);
  else if (name === "page") (cursor = value), redraw();
  else if (Object.hasOwn(actions, name)) act(button);
};
byId("search").oninput = () => choose(null);
for (const id of ["status", "orders-day", "day"]) byId(id).onchange = () => openView(view);
byId("operation").onchange = ({ target }) => {
  switchTo(target.value);
  history.replaceState(null, "", `?${new URLSearchParams({ operation: target.value })}`);
};

for (;;) {
  const pause = new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  if (!document.hidden) await refresh().catch(outOfDate);
  await pause;
}
