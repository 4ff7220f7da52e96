// Builds elements. Strings only ever become text nodes or attribute values, never markup.

/** `on…` attributes are listeners. Attributes and children that are null, undefined or false are left out. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  fill(node, ...children);
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(isPresent));
}

/** Fills `node` anew, keeping the focus and the open state of the descendants that have a `data-key`. */
export function refill(node, ...children) {
  const keyed = () => [...node.querySelectorAll("[data-key]")];
  const before = new Map(keyed().map((old) => [old.dataset.key, old]));
  const focused = document.activeElement;
  fill(node, ...children);
  const pairs = keyed().map((fresh) => [fresh, before.get(fresh.dataset.key)]);
  for (const [fresh, old] of pairs) if (old instanceof HTMLDetailsElement) fresh.open = old.open;
  for (const [fresh, old] of pairs) if (old === focused) fresh.focus({ preventScroll: true });
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}
