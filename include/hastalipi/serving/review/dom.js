// Building elements. Text only ever enters the page as text nodes, so no name or reading can be taken for markup.

const SVG = "http://www.w3.org/2000/svg";

// Each icon is one stroked path on a grid of 24 by 24.
const ICONS = {
  add: "M12 5v14M5 12h14",
  back: "M15 5l-7 7 7 7",
  camera: "M4 8h3l2-3h6l2 3h3v11H4zM12 16.5a3.5 3.5 0 1 0 0-7 3.5 3.5 0 0 0 0 7",
  check: "M5 12.5l4.5 4.5L19 7.5",
  close: "M6 6l12 12M18 6L6 18",
  down: "M12 5v14M6 13l6 6 6-6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  draw: "M4 8V5h3M11 5h2M17 5h3v3M4 12v1M4 17v2h3M11 19h1M18 13v8M14 17h8",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  forward: "M9 5l7 7-7 7",
  history: "M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5M12 8v4l3 2",
  join: "M3 12h7M7 8l4 4-4 4M21 12h-7M17 8l-4 4 4 4",
  keys: "M3 7h18v11H3zM7 11h.01M11 11h.01M15 11h.01M18 11h.01M8 14.5h8",
  minus: "M5 12h14",
  redo: "M15 5l5 5-5 5M20 10H9a4.5 4.5 0 0 0 0 9h3",
  reshape: "M6 7h12v10H6zM4 5h4v4H4zM16 15h4v4h-4z",
  search: "M10.5 17a6.5 6.5 0 1 0 0-13 6.5 6.5 0 0 0 0 13M15.5 15.5L20 20",
  split: "M12 4v16M9 12H3M6 9l-3 3 3 3M15 12h6M18 9l3 3-3 3",
  strips: "M4 5h16v7H4zM4 16h16M4 19.5h10",
  target: "M12 20a8 8 0 1 0 0-16 8 8 0 0 0 0 16M12 15a3 3 0 1 0 0-6 3 3 0 0 0 0 6",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13M10 11v5M14 11v5",
  undo: "M9 5l-5 5 5 5M4 10h11a4.5 4.5 0 0 1 0 9h-3",
  up: "M12 19V5M6 11l6-6 6 6",
  warning: "M12 4l9 16H3zM12 10v4.5M12 17.5h.01",
};

/** Replace the children of a node. Nested lists are flattened, and children that are false or missing are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

function built(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** An HTML element. An attribute such as `onclick` adds a listener. */
export function element(tag, attributes = {}, ...children) {
  return built(document.createElement(tag), attributes, children);
}

/** An SVG element. */
export function shape(tag, attributes = {}, ...children) {
  return built(document.createElementNS(SVG, tag), attributes, children);
}

export function icon(name) {
  return shape(
    "svg",
    { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" },
    shape("path", { d: ICONS[name] }),
  );
}

/** A button with a visible label, and perhaps an icon before it. */
export function button(label, onclick, { icon: name, ...attributes } = {}) {
  return element("button", { type: "button", onclick, ...attributes }, name && icon(name), element("span", {}, label));
}

/** A button that shows only an icon. Its tooltip gives the label and the key that does the same. */
export function iconButton(name, label, onclick, key) {
  const title = key ? `${label} (${key})` : label;
  return element("button", { type: "button", class: "plain square", "aria-label": label, title, onclick }, icon(name));
}

/** A function that calls `show` with the list that `values` gives, but only if that differs from the last time. */
export function whenChanged(values, show) {
  let shown;
  return () => {
    const now = values();
    if (JSON.stringify(now) === shown) return;
    shown = JSON.stringify(now);
    show(...now);
  };
}

/** Keep the focus where it is when a node is pressed, so that the caret stays and a phone keeps its keyboard. */
export function keepingFocus(node) {
  node.addEventListener("mousedown", (event) => event.preventDefault());
  return node;
}
