// Making and changing elements. Text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const shown = new WeakMap();

/** Fill an element from some data, unless they are what it shows already: that would take the keyboard's focus away. */
export function fill(parent, data, children) {
  const text = JSON.stringify(data);
  if (shown.get(parent) !== text) parent.replaceChildren(...children(data));
  shown.set(parent, text);
}

/** Give a menu its options, as pairs of value and label, and choose one. */
export function setOptions(select, options, chosen) {
  fill(select, options, () => options.map(([value, label]) => new Option(label, value)));
  select.value = chosen;
}
