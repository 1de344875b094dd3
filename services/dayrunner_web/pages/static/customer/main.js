import { byId, element, show } from "../common/dom.js";
import { joined, time } from "../common/format.js";

const REFRESH_MS = 5_000;
const STEPS = ["planned", "collected", "next", "served"];
const HEADINGS = {
  booked: "Your order is booked",
  planned: "A courier has been planned",
  collected: "The courier has your parcel",
  next: "The courier is on the way to you",
  returning: "Your parcel is going back to the sender",
  cancelled: "This order was cancelled",
  unserved: "This order could not be completed",
};

function draw({ sender, reference, kind, stage, arrives_from, arrives_by, served_at, last_attempt_at, now }) {
  byId("sender").textContent = joined(sender, reference);
  byId("stage").textContent = HEADINGS[stage] ?? (kind === "pickup" ? "Collected" : "Delivered");
  const step = (_, n) => element("li", { className: n <= STEPS.indexOf(stage) ? "done" : "" });
  show(byId("progress"), ...(stage === "booked" || STEPS.includes(stage) ? STEPS.map(step) : []));
  const [label, times] = served_at
    ? ["At", time(served_at, now)]
    : ["Expected", arrives_from && `${time(arrives_from, now)} – ${time(arrives_by, arrives_from)}`];
  show(byId("window"), ...(times ? [label, element("b", {}, times)] : []));
  const again = STEPS.includes(stage) || stage === "booked" ? " We will try again." : "";
  const attempt = last_attempt_at && `The courier came at ${time(last_attempt_at, now)}, without success.${again}`;
  Object.assign(byId("attempt"), { textContent: attempt, hidden: !attempt });
}

async function refresh() {
  const answer = await fetch(`${location.pathname}/status`, { signal: AbortSignal.timeout(2 * REFRESH_MS) });
  if (answer.status === 404) return false;
  if (!answer.ok) throw new Error(answer.statusText);
  draw(await answer.json());
  byId("connection").textContent = "";
  return true;
}

function outOfDate() {
  byId("connection").textContent = "This may be out of date. Trying again.";
  return true;
}

while (document.hidden || (await refresh().catch(outOfDate))) {
  await new Promise((resolve) => setTimeout(resolve, document.hidden ? REFRESH_MS / 10 : REFRESH_MS));
}
show(document.querySelector("main"), element("h1", {}, "This link is wrong, or has expired"));
