// The board's one dialog, and the fields that its forms are made of.
import { byId, element } from "../common/dom.js";

const dialog = byId("dialog");

export function field(name, label, properties = {}, tag = "input") {
  const input = element(tag, { name, autocomplete: "off", ...properties });
  return element("label", { className: tag === "textarea" ? "whole" : "" }, element("span", {}, label), input);
}

export function choice(name, label, options, value = "") {
  const made = field(name, label, {}, "select");
  made.lastChild.append(...options.map(([key, text]) => element("option", { value: key, selected: key === value }, text)));
  return made;
}

export const group = (legend, ...fields) => element("fieldset", {}, element("legend", {}, legend), ...fields);
export const paragraph = (text) => element("p", { className: "whole" }, text);

/** A place as two numbers. `pick` gives them from a click on the map, and the dialog steps aside for that. */
export function placeField(name, label, properties, pick) {
  const made = field(name, label, { pattern: String.raw`\s*-?[\d.]+\s*[,; ]\s*-?[\d.]+\s*`, ...properties });
  const input = made.lastChild;
  const onclick = async () => {
    dialog.close();
    input.value = (await pick())?.join(", ") ?? input.value;
    dialog.showModal();
  };
  const button = element("button", { className: "button", type: "button", onclick }, "Map");
  made.append(element("div", { className: "place" }, input, button));
  return made;
}

/**
 * Shows a form. `submit` gets its values by name; if that throws, the form stays open and shows why.
 * Without `submit` there is only something to read.
 */
export function ask({ title, content = [], confirm, submit, wide = false }) {
  const error = element("p", { className: "banner alarm", role: "alert", hidden: true });
  const close = element("button", { className: "button", type: "button", onclick: () => dialog.close() }, submit ? "Back" : "Close");
  const send = submit && element("button", { className: "button main" }, confirm);
  const fields = element("div", { className: "fields" }, ...content);
  const form = element("form", {}, element("h2", {}, title), fields, error, element("div", { className: "actions" }, close, send));
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (!submit) return;
    send.disabled = true;
    try {
      await submit(Object.fromEntries(new FormData(form)));
      if (form.isConnected) dialog.close(); // `submit` may have shown another form in its place.
    } catch ({ message }) {
      Object.assign(error, { textContent: message, hidden: false }).scrollIntoView({ block: "nearest" });
    }
    send.disabled = false;
  };
  dialog.className = wide ? "wide" : "";
  dialog.replaceChildren(form);
  if (!dialog.open) dialog.showModal();
}
