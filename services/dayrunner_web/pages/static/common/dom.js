// Ids and names come from outside, so pages are built from nodes and never from markup.

/** An element with the given properties. A string among its children becomes text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const byId = (id) => document.getElementById(id);

/** Leaves the old children alone if nothing changed, so that focus and selected text survive. */
export function show(parent, ...children) {
  const fresh = element("div", {}, ...children);
  if (fresh.innerHTML !== parent.innerHTML) parent.replaceChildren(...fresh.childNodes);
}
