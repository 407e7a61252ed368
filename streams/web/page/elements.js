// Making and changing elements. Text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

/** A new element. Children that are null or false are left out. */
export function element(tag, { style, ...properties }, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  Object.assign(made.style, style);
  made.append(...children.filter(Boolean));
  return made;
}

const shown = new WeakMap();

/** Fill an element from some data, unless they are what it shows already: that would take the keyboard's focus away. */
export function fill(parent, data, children) {
  const text = JSON.stringify(data);
  if (shown.get(parent) !== text) parent.replaceChildren(...children(data).filter(Boolean));
  shown.set(parent, text);
}

/** Set an element's text. The same text is not set twice, or a screen reader would repeat it. */
export function say(id, text) {
  if (byId(id).textContent !== (text || "")) byId(id).textContent = text || "";
}

/** Give a menu its options, as pairs of value and label, and choose one. */
export function setOptions(select, options, chosen) {
  fill(select, options, () => options.map(([value, label]) => new Option(label, value)));
  if (select.value !== chosen) select.value = chosen;
}
