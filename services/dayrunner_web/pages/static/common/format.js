// Answers carry the operation's own offset, so its local time can be read off the text on any device.

export const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
export const words = (code) => code.replaceAll("_", " ");
export const sentence = (text) => text[0].toUpperCase() + text.slice(1);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });

/** The time of day, with the date unless it is that of `now`. */
export function time(iso, now) {
  const date = iso.slice(0, 10);
  return (date === now.slice(0, 10) ? "" : `${DAY.format(new Date(date))} `) + iso.slice(11, 16);
}

/** What is done at a stop of an itinerary. */
export function stopName({ kind, depot }) {
  if (depot !== null && kind !== "end") return `${kind === "pickup" ? "Load" : "Unload"} at ${depot || "the start"}`;
  return { reposition: "Drive on", end: "Drive back", return: "Return to sender" }[kind] ?? sentence(kind);
}
