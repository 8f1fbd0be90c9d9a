// Drawing a box on the page, with a pointer or with the keyboard.

import { button, element, shape } from "./dom.js";
import { bounds, clamp, corners } from "./geometry.js";
import { t } from "./language.js";

const LEAST_DRAG_PIXELS = 6;
const KEY_STEPS = 100; // Presses of an arrow key that cross the page.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** The box after an arrow key, which moves it within the page, or with Shift moves its lower right corner. */
function nudged([x0, y0, x1, y1], [across, down], resizing, page) {
  const step = Math.max(page[2] - page[0], page[3] - page[1]) / KEY_STEPS;
  if (resizing)
    return [x0, y0, clamp(x1 + across * step, x0 + step, page[2]), clamp(y1 + down * step, y0 + step, page[3])];
  const [dx, dy] = [clamp(across * step, page[0] - x0, page[2] - x1), clamp(down * step, page[1] - y0, page[3] - y1)];
  return [x0 + dx, y0 + dy, x1 + dx, y1 + dy];
}

/** Let the person draw a box on a `Scan`, starting from `box`. Gives its outline in the image, or null if cancelled. */
export function drawOutline(scan, box) {
  if (scan.node.classList.contains("drawing")) return Promise.resolve(null);
  return new Promise((resolve) => {
    const listening = new AbortController();
    const on = (name, listener) => scan.viewport.addEventListener(name, listener, { signal: listening.signal });
    const drawn = shape("polygon", { class: "drawn" });
    const help = element(
      "div",
      { class: "help" },
      element("p", { role: "alert" }, t("drawHelp")),
      button(t("cancel"), () => finish(null)),
    );
    const show = (shown) => drawn.setAttribute("points", corners(shown).join(" "));
    const onPage = ({ x, y }) => {
      const point = new DOMPoint(x, y).matrixTransform(scan.svg.getScreenCTM().inverse());
      return [clamp(point.x, scan.box[0], scan.box[2]), clamp(point.y, scan.box[1], scan.box[3])];
    };
    let start = null;

    function finish(result) {
      listening.abort();
      drawn.remove();
      help.remove();
      scan.node.classList.remove("drawing");
      resolve(result && scan.outlineOf(result));
    }

    on("pointerdown", (event) => {
      start = event;
      scan.viewport.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => start && show(bounds([onPage(start), onPage(event)])));
    on("pointerup", (event) => {
      const isBox = start && Math.min(Math.abs(event.x - start.x), Math.abs(event.y - start.y)) >= LEAST_DRAG_PIXELS;
      if (isBox) return finish(bounds([onPage(start), onPage(event)]));
      start = null;
      show(box);
    });
    on("keydown", (event) => {
      if (ARROWS[event.key]) show((box = nudged(box, ARROWS[event.key], event.shiftKey, scan.box)));
      else if (event.key === "Enter" || event.key === "Escape") finish(event.key === "Enter" ? box : null);
      else return;
      event.preventDefault();
      event.stopPropagation();
    });

    scan.node.classList.add("drawing");
    scan.node.append(help);
    scan.svg.append(drawn);
    show(box);
    scan.viewport.focus();
  });
}
