// One line of the editor: its handwriting, its text with the doubtful words marked, and any trouble in saving it.

import { button, element, fill, icon } from "./dom.js";
import { isDoubtful, matchedWords } from "./doubts.js";
import { bounds, levelling, turned } from "./geometry.js";
import { number, t } from "./language.js";

const STRIP = { width: 1800, height: 128 }; // The most pixels of a line's image, which is twice what is shown.
const MARGIN = 0.1; // Around the outline, in the line's heights.

/** The median colour along the middle of a line's image. Most of that is paper, even where it crosses the letters. */
function paperColour(context) {
  const { width, height } = context.canvas;
  const { data } = context.getImageData(0, Math.floor(height / 2), width, 1);
  const median = (channel) => data.filter((_, at) => at % 4 === channel).sort()[Math.floor(width / 2)];
  return `rgb(${[0, 1, 2].map(median).join(" ")})`;
}

/** Draw what is within a line's outline, upright and level. A note in the margin has a rotation of its own. */
function drawStrip(canvas, image, line) {
  const [{ outline }, rotation] = [line, levelling(line)];
  const [left, top, right, bottom] = bounds(turned(outline, rotation));
  const margin = MARGIN * (bottom - top) + 2;
  const [width, height] = [right - left + 2 * margin, bottom - top + 2 * margin];
  const scale = Math.min(STRIP.width / width, STRIP.height / height);
  Object.assign(canvas, { width: Math.ceil(width * scale), height: Math.ceil(height * scale) });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.imageSmoothingQuality = "high";
  context.scale(scale, scale);
  context.translate(margin - left, margin - top);
  context.rotate((rotation * Math.PI) / 180);
  // The outline is painted first as a mask. What lies outside it, such as the tails of other lines, is only faint.
  context.globalAlpha = 0.18;
  context.fillRect(0, 0, image.naturalWidth, image.naturalHeight);
  Object.assign(context, { globalAlpha: 1, lineWidth: margin, lineJoin: "round" });
  outline.forEach(([x, y]) => context.lineTo(x, y));
  context.closePath();
  context.fill();
  context.stroke();
  context.globalCompositeOperation = "source-in";
  context.drawImage(image, 0, 0);
  context.resetTransform();
  Object.assign(context, { globalCompositeOperation: "destination-over", fillStyle: paperColour(context) });
  context.fillRect(0, 0, canvas.width, canvas.height);
}

export class LineRow {
  /** Whether doubtful words are marked. They stay marked while the line is typed into, until it is confirmed. */
  marksDoubts = false;
  tokens = [];
  #open;
  #editing;
  #parts;
  #shown = {};

  constructor(id, open, editing) {
    [this.id, this.#open, this.#editing] = [id, open, editing];
    this.field = element("textarea", {
      rows: 1,
      maxlength: 2000,
      spellcheck: "false",
      autocapitalize: "off",
      autocomplete: "off",
      enterkeyhint: "next",
      placeholder: t("typeHere"),
      "aria-describedby": `state-${id} trouble-${id}`,
      oninput: (event) => this.#typed(event.isComposing),
      oncompositionend: () => this.#typed(false),
    });
    const parts = (this.#parts = {
      number: element("span", { class: "number", "aria-hidden": "true" }),
      state: element("span", { class: "state", id: `state-${id}` }),
      strip: element("canvas", { role: "img", "aria-label": t("lineImage"), width: 1, height: STRIP.height }),
      marks: element("div", { class: "marks", "aria-hidden": "true" }),
      trouble: element("div", { class: "trouble", id: `trouble-${id}`, role: "alert" }),
    });
    this.node = element(
      "li",
      { class: "line", onclick: ({ target }) => target.closest("button, textarea") || this.field.focus() },
      element("div", { class: "gutter" }, parts.number, parts.state),
      element("div", { class: "strip" }, parts.strip),
      element("div", { class: "field", lang: "bn" }, parts.marks, this.field),
      parts.trouble,
    );
  }

  get doubts() {
    return this.marksDoubts ? this.tokens.filter(isDoubtful) : [];
  }

  get tokenAtCaret() {
    return this.tokens.find(({ start, end }) => start <= this.field.selectionStart && this.field.selectionEnd <= end);
  }

  /** Put the focus here, and select a word or else place the caret. */
  select({ start, end } = this.doubts[0] ?? { start: 0, end: 0 }) {
    this.field.focus({ preventScroll: true });
    this.field.setSelectionRange(start, end);
    this.node.scrollIntoView({ block: "nearest" });
  }

  /** Replace a word by another of its readings. */
  take(token, text) {
    this.select(token);
    this.field.setRangeText(text, token.start, token.end, "end");
    this.#editing.type(this.id, this.field.value, { alone: true });
  }

  /** Bring the row up to date. `image` is the page's, once it has loaded. */
  show(place, image) {
    const [line, text] = [this.#open.line(this.id), this.#open.textOf(this.id)];
    const { trouble } = this.#open.typed.get(this.id) ?? {};
    const state = trouble ? "refused" : this.#open.typed.has(this.id) ? "typed" : line.status;
    if (state === "read") this.marksDoubts = true;
    if (this.field.value !== text) this.#setText(text);
    this.field.ariaLabel = t("line", { n: place });
    this.field.ariaInvalid = trouble ? "true" : null;
    this.#parts.number.textContent = number(place);
    this.node.dataset.state = state;
    this.#ifChanged("state", [state], () => this.#showState(state));
    this.#ifChanged("marks", [text, line.revision, this.marksDoubts], () => this.#showMarks(text, line));
    this.#ifChanged("trouble", [trouble, line.revision], () => this.#showTrouble(trouble, line));
    if (image) this.#ifChanged("strip", [line.outline, line.rotation], () => drawStrip(this.#parts.strip, image, line));
  }

  #ifChanged(part, inputs, show) {
    const key = JSON.stringify(inputs);
    if (this.#shown[part] !== key) show();
    this.#shown[part] = key;
  }

  #typed(composing) {
    // A pasted line break becomes a space. Setting the value would end a composition, so that waits.
    if (!composing && this.field.value.includes("\n")) this.#setText(this.field.value.replaceAll("\n", " "));
    this.#editing.type(this.id, this.field.value, { composing });
  }

  /** Replace the text, and leave the caret at the end of what has changed. */
  #setText(text) {
    const earlier = this.field.value;
    let same = 0;
    while (same < Math.min(earlier.length, text.length) && earlier.at(-1 - same) === text.at(-1 - same)) same++;
    this.field.value = text;
    if (document.activeElement === this.field) this.field.setSelectionRange(text.length - same, text.length - same);
  }

  #showState(state) {
    const isChecked = state === "corrected" || state === "confirmed";
    const label = isChecked && element("span", { class: "unseen" }, t(state));
    fill(this.#parts.state, isChecked ? icon("check") : state === "refused" && icon("warning"), label);
    this.#parts.state.title = isChecked ? t(state) : "";
  }

  #showMarks(text, line) {
    this.tokens = matchedWords(text, line.words);
    let done = 0;
    const pieces = this.doubts.map(({ start, end }) => [
      text.slice(done, start),
      element("mark", {}, text.slice(start, (done = end))),
    ]);
    fill(this.#parts.marks, pieces, text.slice(done));
  }

  #showTrouble(trouble, line) {
    if (!trouble?.conflict) return void fill(this.#parts.trouble, trouble?.message);
    const answer = (act) => () => {
      this.field.focus();
      act();
    };
    fill(
      this.#parts.trouble,
      line.status === "deleted"
        ? element("p", {}, t("conflictDeleted"))
        : element("p", {}, t("conflict"), " ", element("q", { lang: "bn" }, line.text)),
      button(
        t("keepMine"),
        answer(() => this.#open.keepMine(this.id)),
      ),
      button(
        t("takeTheirs"),
        answer(() => this.#editing.takeTheirs(this.id)),
      ),
    );
  }
}
