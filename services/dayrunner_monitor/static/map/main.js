// Asks for the whole picture each second. Unlike a stream of changes, that costs the same on any day.
import { read } from "./api.js";
import { Chart } from "./chart.js";
import { byId, element, show } from "./dom.js";
import { courierPanel, figures, missingPanel, overviewPanel, requestPanel } from "./panel.js";

const REFRESH_MS = 1000;

let operation = new URLSearchParams(location.search).get("operation");
let chart = null;
let overview = null;
let chosen = null;

function notice(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: !text });
}

function switchTo(next) {
  chart?.remove();
  [operation, chart, overview, chosen] = [next, null, null, null];
}

async function refresh() {
  const operations = await read();
  if (!operations.length) return notice("No operation yet. Open one with PUT /v1/operations/NAME, or try serve --demo.");
  const ids = operations.map((each) => each.operation);
  if (!ids.includes(operation)) switchTo(operations.findLast(({ closed }) => !closed)?.operation ?? ids.at(-1));
  show(byId("operation"), ...ids.map((id) => element("option", { value: id }, id)));
  byId("operation").value = operation;
  const latest = await read(operation, "map");
  if (latest?.status.operation !== operation) return;
  overview = latest;
  const { status } = overview;
  notice(status.closed ? "This operation is closed." : "");
  document.title = `${operation} · Dayrunner`;
  byId("name").textContent = status.settings.name;
  byId("strategy").textContent = status.strategy ?? "–";
  byId("waiting-rule").textContent = status.waiting_rule ?? "–";
  Object.assign(byId("clock"), { textContent: status.now.slice(11, 19), title: status.now });
  show(byId("figures"), ...figures(overview));
  chart ??= new Chart(byId("map"), overview, choose);
  chart.draw(overview, chosen);
  await showPanel();
}

async function showPanel() {
  const [asked, { now }] = [chosen, overview.status];
  if (!asked) return show(byId("panel"), ...overviewPanel(overview, byId("search").value));
  const [path, panel] =
    asked.kind === "request" ? [["requests", asked.id], requestPanel] : [["vehicles", asked.id, "itinerary"], courierPanel];
  const found = await read(operation, ...path);
  if (asked === chosen) show(byId("panel"), ...(found ? panel(found, now) : missingPanel(asked)));
}

function choose(next) {
  chosen = next;
  if (!overview) return;
  chart.draw(overview, chosen);
  showPanel().catch(outOfDate);
}

function outOfDate(error) {
  notice(`Out of date: ${error.message}. Trying again.`);
}

byId("panel").onclick = ({ target }) => {
  const button = target.closest("button");
  if (button) choose(button.name ? { kind: button.name, id: button.value } : null);
};
byId("search").oninput = () => choose(null);
byId("operation").onchange = ({ target }) => {
  switchTo(target.value);
  history.replaceState(null, "", `?${new URLSearchParams({ operation })}`);
};

for (;;) {
  const pause = new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  if (!document.hidden) await refresh().catch(outOfDate);
  await pause;
}
