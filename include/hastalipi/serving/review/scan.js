// The whole page, turned upright, with zoom, the outlines of its lines, and the ink that gave no text.

import { element, fill, iconButton, keepingFocus, shape } from "./dom.js";
import { bounds, clamp, corners, turned } from "./geometry.js";
import { percent, t } from "./language.js";

const ZOOM_STEP = 1.4;
const MOST_ZOOM = 10;
const PADDING = 16; // Screen pixels around the page.
const DRAG_PIXELS = 4;

/** The page is an SVG in a box that scrolls, so that touch, the keyboard and the scroll bars all pan it. */
export class Scan {
  #zoom = 1;
  #page;
  #polygons = new Map();
  #layers = { image: shape("image"), unread: shape("g"), lines: shape("g"), word: shape("polygon", { class: "word" }) };
  #level = element("span", { class: "level" });
  #dragged = false;

  /** `onPick` is called with the id of a line whose outline was clicked. */
  constructor(page, onPick, signal) {
    this.#page = page;
    /** The box of the upright page, in which `svg` has its coordinates. */
    this.box = bounds(turned(corners([0, 0, page.width, page.height]), page.rotation));
    const [left, top, right, bottom] = this.box;
    const onclick = ({ target }) => !this.#dragged && target.dataset.line && onPick(target.dataset.line);
    this.svg = shape(
      "svg",
      { viewBox: `${left} ${top} ${right - left} ${bottom - top}`, "aria-hidden": "true", onclick },
      shape("g", { transform: `rotate(${page.rotation})` }, Object.values(this.#layers)),
    );
    this.viewport = element(
      "div",
      { class: "viewport", tabindex: 0, role: "group", "aria-label": t("scan") },
      this.svg,
    );
    const zoomTools = element(
      "div",
      { class: "zoom" },
      iconButton("minus", t("zoomOut"), () => this.#zoomTo(this.#zoom / ZOOM_STEP)),
      this.#level,
      iconButton("add", t("zoomIn"), () => this.#zoomTo(this.#zoom * ZOOM_STEP)),
      iconButton("fit", t("zoomFit"), () => this.#zoomTo(1)),
    );
    this.node = element("div", { class: "scan" }, this.viewport, keepingFocus(zoomTools));
    this.viewport.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    this.viewport.addEventListener("pointerdown", (event) => this.#pan(event));
    const observer = new ResizeObserver(() => this.#resize());
    observer.observe(this.node);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  showImage({ src }) {
    const { width, height } = this.#page;
    Object.entries({ href: src, width, height }).forEach(([name, value]) =>
      this.#layers.image.setAttribute(name, value),
    );
  }

  showOutlines(lines, unread, currentId) {
    const polygon = ({ id, outline, status }) => {
      const classes = `outline ${status}${id === currentId ? " current" : ""}`;
      return [id, shape("polygon", { points: outline.join(" "), class: classes, "data-line": id })];
    };
    const patch = ({ box, reason }) =>
      shape("polygon", { points: corners(box).join(" "), class: "unread" }, shape("title", {}, t(reason)));
    this.#polygons = new Map(lines.map(polygon));
    fill(this.#layers.lines, [...this.#polygons.values()]);
    fill(this.#layers.unread, unread.map(patch));
  }

  /** Highlight the box of the word at the caret, or of nothing. */
  showWord(box) {
    this.#layers.word.setAttribute("points", box ? corners(box).join(" ") : "");
  }

  /** Scroll just far enough to show the highlighted word, or else a line. The window itself does not move. */
  reveal(id) {
    const target = this.#layers.word.getAttribute("points") ? this.#layers.word : this.#polygons.get(id);
    if (!target) return;
    const [inner, outer] = [target.getBoundingClientRect(), this.viewport.getBoundingClientRect()];
    const shift = (start, end) => {
      const isInside = inner[start] >= outer[start] && inner[end] <= outer[end];
      return isInside ? 0 : (inner[start] + inner[end] - outer[start] - outer[end]) / 2;
    };
    this.viewport.scrollBy(shift("left", "right"), shift("top", "bottom"));
  }

  /** A box of the upright page as an outline in the pixels of the image, where lines are kept. */
  outlineOf(box) {
    const { rotation, width, height } = this.#page;
    return turned(corners(box), -rotation).map(([x, y]) => [
      clamp(Math.round(x), 0, width),
      clamp(Math.round(y), 0, height),
    ]);
  }

  #resize() {
    const [width, height] = [this.box[2] - this.box[0], this.box[3] - this.box[1]];
    const fit = Math.min(
      (this.node.clientWidth - 2 * PADDING) / width,
      (this.node.clientHeight - 2 * PADDING) / height,
    );
    Object.assign(this.svg.style, { width: `${width * fit * this.#zoom}px`, height: `${height * fit * this.#zoom}px` });
    this.#level.textContent = percent(this.#zoom + 0.005);
  }

  /** Zoom about a point of the window, which by default is the middle of the viewport. */
  #zoomTo(zoom, point) {
    const outer = this.viewport.getBoundingClientRect();
    const { x, y } = point ?? { x: outer.x + outer.width / 2, y: outer.y + outer.height / 2 };
    const before = this.svg.getBoundingClientRect();
    this.#zoom = clamp(zoom, 1, MOST_ZOOM);
    this.#resize();
    const after = this.svg.getBoundingClientRect();
    const growth = after.width / before.width;
    this.viewport.scrollBy(after.x + (x - before.x) * growth - x, after.y + (y - before.y) * growth - y);
  }

  // A pinch on a touchpad comes as a wheel event with Ctrl.
  #onWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.#zoomTo(this.#zoom * Math.exp(-clamp(event.deltaY, -30, 30) / 100), event);
  }

  #pan(start) {
    this.#dragged = false;
    if (start.pointerType !== "mouse" || start.button || this.node.classList.contains("drawing")) return;
    const { scrollLeft, scrollTop } = this.viewport;
    const dragging = new AbortController();
    const onMove = ({ x, y }) => {
      this.#dragged ||= Math.hypot(x - start.x, y - start.y) > DRAG_PIXELS;
      this.viewport.scrollTo(scrollLeft + start.x - x, scrollTop + start.y - y);
    };
    addEventListener("pointermove", onMove, { signal: dragging.signal });
    addEventListener("pointerup", () => dragging.abort(), { signal: dragging.signal });
  }
}
