// The forms for an order and for a shift. Times are typed in the operation's own zone.
import { ask, choice, field, group, placeField } from "./dialog.js";

const NUMBERS = ["load", "pickup_minutes", "delivery_minutes", "capacity"];
const AMOUNT = { type: "number", min: 0, step: "any" };

const axesOf = (board) => (board.overview.geographic ? ["lat", "lon"] : ["x", "y"]);
const momentField = (name, label, iso) => field(name, label, { type: "datetime-local", value: iso?.slice(0, 16) ?? "" });

function place(board, prefix, label, known, required = false) {
  const value = axesOf(board).map((axis) => known[`${prefix}_${axis}`]).filter((each) => each !== undefined).join(", ");
  const placeholder = board.overview.geographic ? "latitude, longitude" : "x, y";
  return placeField(`${prefix}_place`, label, { value, placeholder, required }, board.pick);
}

/** The API's fields for a form's values. An empty one becomes null. */
function asFields(board, values) {
  const entries = Object.entries(values).flatMap(([name, text]) => {
    if (name.endsWith("_place")) {
      const numbers = text.trim().split(/[,;\s]+/).map(Number);
      if (numbers.some(Number.isNaN)) throw new Error(`${text} is not a place.`);
      return axesOf(board).map((axis, n) => [name.replace("place", axis), text ? numbers[n] : null]);
    }
    if (text === "") return [[name, null]];
    return [[name, NUMBERS.includes(name) ? Number(text) : name === "asap" ? text === "true" : text]];
  });
  return Object.fromEntries(entries);
}

/** With an `order`, `submit` gets only the fields that were changed. */
export function orderForm(board, order, submit) {
  const known = order ?? { id: `B${Date.now().toString(36).toUpperCase()}` };
  const text = (name, label, properties, tag) => field(name, label, { value: known[name] ?? "", ...properties }, tag);
  const door = (prefix, legend, placeLabel, [opens, closes]) =>
    group(
      legend,
      place(board, prefix, placeLabel, known),
      text(`${prefix}_address`, "Address"),
      text(`${prefix}_name`, "Name"),
      text(`${prefix}_phone`, "Phone", { type: "tel" }),
      momentField(opens, "Not before", known[opens]),
      momentField(closes, "By", known[closes]),
      text(`${prefix}_minutes`, "Minutes at the door", AMOUNT),
    );
  const urgency = [["", "Yes, unless it has times"], ["true", "Yes"], ["false", "No"]].slice(order ? 1 : 0);
  const content = [
    !order && text("id", "Order id", { required: true }),
    text("reference", "Reference"),
    text("load", "Load", AMOUNT),
    choice("asap", "As soon as possible", urgency, order ? String(order.asap) : ""),
    door("pickup", "Pickup", "Place (empty: the depot)", ["ready_at", "pickup_by"]),
    door("delivery", "Delivery", "Place (empty: the depot)", ["deliver_after", "due_at"]),
    text("notes", "Notes for the courier", { rows: 2 }, "textarea"),
  ].filter(Boolean);
  const inputs = content.flatMap((node) => [...node.querySelectorAll("[name]")]);
  const before = Object.fromEntries(inputs.map(({ name, value }) => [name, value]));
  const isChanged = ([name]) => !order || inputs.find((input) => input.name === name).value !== before[name];
  ask({
    title: order ? `Edit ${order.id}` : `Add an order to ${board.operation}`,
    confirm: order ? "Save" : "Add",
    wide: true,
    content,
    submit: (values) => submit(asFields(board, Object.fromEntries(Object.entries(values).filter(isChanged)))),
  });
}

export function shiftForm(board, submit) {
  ask({
    title: "Start a shift",
    confirm: "Start",
    wide: true,
    content: [
      field("id", "Courier or vehicle", { required: true }),
      place(board, "start", "Starts at", {}, true),
      place(board, "end", "Ends at (none if anywhere)", {}),
      momentField("shift_start", "From", board.overview.status.now),
      momentField("shift_end", "Until"),
      field("capacity", "Capacity", AMOUNT),
      field("skills", "Skills", { placeholder: "cold|id-check" }),
    ],
    submit: (values) => submit(asFields(board, values)),
  });
}
