// Making elements and spelling values. Text is only ever set as text.

export const byId = (id) => document.getElementById(id);

// A property that the element has is set, "onclick" among them. Any other becomes an attribute.
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  element.append(...children.filter((child) => child !== null && child !== false));
  for (const [name, value] of Object.entries(properties)) {
    if (name in element) element[name] = value;
    else if (value !== null) element.setAttribute(name, value);
  }
  return element;
}

// Fills an element anew, and gives the focus back to the control with the same data-name.
export function refill(parent, children) {
  const name = parent.contains(document.activeElement) && document.activeElement.dataset.name;
  parent.replaceChildren(...children);
  if (name) parent.querySelector(`[data-name="${name}"]`)?.focus({ preventScroll: true });
}

export const known = (value) => value !== null && value !== undefined;
export const fixed = (value, decimals = 0) => (known(value) ? value.toFixed(decimals).replace(/^-(0\.?0*)$/, "$1") : "");
export const signed = (value, decimals) => (known(value) ? fixed(value, decimals).replace(/^\d/, "+$&") : "");
export const bearing = (degrees) => (known(degrees) ? String(Math.round(degrees) % 360) : "");
export const velocity = (slowness) => (slowness ? fixed(1 / slowness, 1) : "");
export const isoTime = (milliseconds) => new Date(Math.round(milliseconds)).toISOString();
export const clock = (milliseconds, decimals) => isoTime(milliseconds).slice(11, decimals ? 20 + decimals : 19);
