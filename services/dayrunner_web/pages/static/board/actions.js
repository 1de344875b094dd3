// What the board's buttons do. Each takes the board, and the id in its button's `value`.
import { byId, element } from "../common/dom.js";
import { count, time } from "../common/format.js";
import { call, read, send } from "./api.js";
import { ask, choice, field, paragraph } from "./dialog.js";
import { orderForm, shiftForm } from "./forms.js";

const MOST_REFUSALS_SHOWN = 10;
const REPORT_TIMEOUT_MS = 1_800_000;

const confirmed = (title, text, confirm, submit) => ask({ title, content: [paragraph(text)], confirm, submit });

function showLink(board, title, { url, qr, expires_at }) {
  const address = field("url", `Valid until ${time(expires_at, board.overview.status.now)}`, { value: url, readOnly: true });
  address.className = "whole";
  const picture = qr && element("img", { src: qr, alt: "The link as a QR code", className: "whole" });
  ask({ title, content: [picture, address] });
  address.lastChild.select();
}

export const actions = {
  openOperation(board) {
    const content = [
      field("id", "Id, in letters and digits", { required: true, pattern: String.raw`[A-Za-z0-9][\w.\-]*` }),
      field("name", "Name, as customers see it"),
      field("timezone", "Time zone", { value: Intl.DateTimeFormat().resolvedOptions().timeZone }),
      field("speed", "Usual speed, km/h", { type: "number", min: 1, value: 25, required: true }),
    ];
    const submit = ({ id, name, timezone, speed }) =>
      send("PUT", [id], { body: { name, timezone, travel: { speed_kmh: Number(speed), detour: 1.3 } } });
    ask({ title: "Open an operation", content, confirm: "Open", submit });
  },

  addOrder: (board) =>
    orderForm(board, null, async (body) => {
      const { id } = await send("POST", [board.operation, "requests"], { body });
      board.choose({ kind: "request", id });
    }),

  async editOrder(board, id) {
    const path = [board.operation, "requests", id];
    orderForm(board, await send("GET", path), (body) => send("PATCH", path, { body }));
  },

  cancelOrder: (board, id) =>
    confirmed(`Cancel ${id}?`, "If it has been collected, it goes back to its sender.", "Cancel the order", () =>
      send("DELETE", [board.operation, "requests", id]),
    ),

  retryOrder: (board, id) => send("POST", [board.operation, "requests", id, "retry"]),

  async pinOrder(board, id) {
    const path = [board.operation, "requests", id];
    const [order, { items }] = await Promise.all([send("GET", path), read([board.operation, "vehicles"], { limit: 1000 })]);
    const options = [["", "Anyone"], ...items.map((each) => [each.id, each.id])];
    ask({
      title: `Pin ${id}`,
      content: [choice("vehicle", "Who may take it", options, order.pinned_to ?? "")],
      confirm: "Save",
      submit: ({ vehicle }) => send("PUT", [...path, "pin"], { body: { vehicle_id: vehicle || null } }),
    });
  },

  eraseContact: (board, id) =>
    confirmed(`Erase the contacts of ${id}?`, "Its names, phones, addresses and notes are gone for good.", "Erase", () =>
      send("DELETE", [board.operation, "requests", id, "contact"]),
    ),

  uploadOrders(board) {
    const content = [
      paragraph("A CSV or Excel file with a row for each order, in the columns of requests.csv."),
      field("file", "File", { type: "file", required: true }),
      field("date", "Date, for times that have none", { type: "date", value: board.overview.status.now.slice(0, 10) }),
      choice("date_order", "Dates (date_order)", [["", "Detect"], ["dmy", "Day first"], ["mdy", "Month first"]]),
      choice("decimal", "Decimal mark (decimal)", [["", "Detect"], [".", "Point"], [",", "Comma"]]),
    ];
    const submit = async ({ file, ...options }) => {
      const query = { name: file.name.slice(0, 200), ...options };
      const { accepted, refused, notes } = await send("POST", [board.operation, "files"], { body: file, query });
      const refusals = Object.entries(refused).map(([id, reason]) => `${id} was refused: ${reason}`);
      const lines = [...refusals.slice(0, MOST_REFUSALS_SHOWN), ...notes];
      const title = `${count(accepted, "order")} booked, or there already${refusals.length ? `, ${refusals.length} refused` : ""}`;
      ask({ title, content: lines.map(paragraph) });
    };
    ask({ title: `Upload orders to ${board.operation}`, content, confirm: "Upload", submit });
  },

  startShift: (board) =>
    shiftForm(board, async (body) => {
      await send("PUT", [board.operation, "vehicles", body.id], { body });
      board.choose({ kind: "courier", id: body.id });
    }),

  endShift: (board, id) =>
    confirmed(`End the shift of ${id}?`, "The courier delivers what is aboard, and gets no more. An order that is pinned to them stays pinned.", "End the shift", () =>
      send("DELETE", [board.operation, "vehicles", id]),
    ),

  reportBreakdown: (board, id) =>
    confirmed(`Has ${id} broken down?`, "What it has not collected goes to others. What is aboard cannot be delivered until it is back.", "It has", () =>
      send("POST", [board.operation, "reports"], { body: { type: "breakdown", vehicle_id: id } }),
    ),

  resumeShift: (board, id) => send("POST", [board.operation, "vehicles", id, "resume"]),

  sendNow: (board, id) => send("POST", [board.operation, "vehicles", id, "send"]),

  courierLink: async (board, id) =>
    showLink(board, `The page of ${id}`, await send("POST", [board.operation, "vehicles", id, "token"], { query: { qr: true } })),

  customerLink: async (board, id) =>
    showLink(board, `The customer's page for ${id}`, await send("POST", [board.operation, "requests", id, "tracking"])),

  readOnlyLink(board) {
    const content = [field("name", "For whom", { required: true }), field("days", "Days", { type: "number", min: 1, max: 366, value: 30 })];
    const submit = async ({ name, days }) =>
      showLink(board, `The board for ${name}`, await send("POST", [board.operation, "tokens"], { query: { name, hours: 24 * days } }));
    ask({ title: "A read-only link", content, confirm: "Make the link", submit });
  },

  withdrawToken: (board, id) =>
    confirmed("Withdraw this link?", "It stops working at once.", "Withdraw", () => send("DELETE", [board.operation, "tokens", id])),

  resetClock: (board) =>
    confirmed("Set the clock back?", "Correct the clock of every server first, or it will jump ahead again.", "Set it back", () =>
      send("POST", [board.operation, "clock", "reset"]),
    ),

  async downloadReport({ operation }) {
    const day = byId("day").value;
    const answer = await call("GET", [operation, "days", day, "report"], { timeoutMs: REPORT_TIMEOUT_MS });
    const href = URL.createObjectURL(await answer.blob());
    element("a", { href, download: `${operation}-${day}.html` }).click();
    URL.revokeObjectURL(href);
  },
};
