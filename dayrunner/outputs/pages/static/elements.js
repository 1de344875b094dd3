"use strict";

// Users' text enters the page only as the children given to these, so it is never read as markup.

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function byId(id) {
  return document.getElementById(id);
}

function figure(value, digits = 0) {
  return value.toLocaleString("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

const COLOURS = Object.fromEntries(
  ["loaded", "empty", "serving", "idle", "late", "accent", "ink"].map((name) => [
    name,
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`),
  ]),
);

/** A style that puts an element at a time, on anything as wide as the day. */
function placedAt(day, at) {
  return `left: ${(100 * Math.min(at, day.length)) / day.length}%`;
}

function timeAxis(day) {
  return day.ticks(0, day.length, 12).map(({ at, label }) => html("span", { style: placedAt(day, at) }, label));
}

function swapMarks(day, { named }) {
  return day.swaps.map(({ at, method }) =>
    html("span", { class: "swap", style: placedAt(day, at) }, named ? method : ""),
  );
}
