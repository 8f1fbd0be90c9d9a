// One line: its picture, its text, and the words that are in doubt.

const DOUBTFUL = 0.8;

function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function doubtsOf(reading) {
  let start = 0;
  return reading.words.flatMap(({ text, confidence, alternatives }) => {
    const doubt = { start, end: start + text.length, alternatives: alternatives.slice(0, 4) };
    start = doubt.end + 1;
    return confidence < DOUBTFUL ? [doubt] : [];
  });
}

// A doubt that was typed into is settled, and those after it move along.
function doubtsAfterEdit(doubts, before, after) {
  let start = 0;
  while (start < before.length && before[start] === after[start]) start++;
  let same = 0;
  while (same < Math.min(before.length, after.length) - start && before.at(-1 - same) === after.at(-1 - same)) same++;
  const shift = after.length - before.length;
  return doubts.flatMap((doubt) => {
    if (doubt.end < start) return [doubt];
    return doubt.start > before.length - same ? [{ ...doubt, start: doubt.start + shift, end: doubt.end + shift }] : [];
  });
}

class Line {
  constructor(reading, key, label, onChange, onWithdraw) {
    Object.assign(this, { reading, key, onChange, node: fromTemplate("line") });
    const saved = reading.saved ?? null;
    this.edits = drafts.edits(key) ?? {
      text: saved ?? reading.text, saved, confirmed: saved !== null, deleted: false, doubts: saved ? [] : doubtsOf(reading),
    };
    this.field = this.part("textarea");
    this.field.value = this.edits.text;
    this.field.ariaLabel = label;
    this.part("img").src = reading.image;
    this.field.oninput = (event) => this.typed(event.isComposing);
    this.field.addEventListener("compositionend", () => this.typed(false));
    for (const name of ["focus", "select", "click", "keyup"]) this.field.addEventListener(name, () => this.offer());
    this.part(".confirm").onclick = () => this.confirm();
    this.part(".delete").onclick = () => this.change({ deleted: !this.edits.deleted });
    this.part(".withdraw").onclick = () => onWithdraw(this);
    this.show();
  }

  part(selector) {
    return this.node.querySelector(selector);
  }

  // The text that the store should have for this line, or null if it should have none.
  get correction() {
    const { text, confirmed, deleted } = this.edits;
    return !deleted && text.trim() && (confirmed || text !== this.reading.text) ? text : null;
  }

  get unsaved() {
    return this.correction !== this.edits.saved;
  }

  get doubts() {
    return this.edits.deleted ? [] : this.edits.doubts;
  }

  get doubtAtCaret() {
    return this.doubts.find(({ start, end }) => start <= this.field.selectionStart && this.field.selectionEnd <= end);
  }

  sent(text) {
    const { box, block, words } = this.reading;
    return { text, box, block, words: words.map(({ text, confidence, box }) => ({ text, confidence, box })) };
  }

  change(changes) {
    Object.assign(this.edits, changes);
    drafts.keepEdits(this.key, this.edits);
    this.show();
    this.onChange();
  }

  typed(isComposing) {
    // Setting the value would end a composition.
    if (!isComposing && this.field.value.includes("\n")) this.field.value = this.field.value.replaceAll("\n", " ");
    const text = this.field.value;
    if (text !== this.edits.text) this.change({ text, doubts: doubtsAfterEdit(this.edits.doubts, this.edits.text, text) });
  }

  confirm() {
    this.change({ confirmed: true, doubts: [] });
  }

  forget() {
    this.field.value = this.reading.text;
    this.change({ text: this.reading.text, saved: null, confirmed: false, doubts: doubtsOf(this.reading) });
  }

  select({ start, end }) {
    this.field.focus();
    this.field.setSelectionRange(start, end);
    this.node.scrollIntoView({ block: "nearest" });
    this.offer();
  }

  take(doubt, alternative) {
    this.select(doubt);
    this.field.setRangeText(alternative, doubt.start, doubt.end, "end");
    this.typed(false);
  }

  offer() {
    const doubt = this.doubtAtCaret;
    const buttons = (doubt?.alternatives ?? []).map((alternative, at) => {
      const button = element("button", alternative);
      button.title = `Alt+${at + 1}`;
      button.onpointerdown = (event) => event.preventDefault(); // The field keeps the focus, and a phone its keyboard.
      button.onclick = () => this.take(doubt, alternative);
      return button;
    });
    this.part(".candidates").replaceChildren(...buttons);
  }

  show() {
    const { text, saved, deleted } = this.edits;
    const pieces = [];
    let done = 0;
    for (const { start, end } of this.doubts) {
      pieces.push(text.slice(done, start), element("mark", text.slice(start, end)));
      done = end;
    }
    this.part(".marks").replaceChildren(...pieces, text.slice(done));
    const changed = !this.unsaved ? "saved" : text === this.reading.text ? "confirmed" : "edited";
    const state = deleted ? "deleted" : this.correction === null ? "" : changed;
    this.node.dataset.state = this.part(".state").textContent = state;
    this.part(".confirm").hidden = state !== "";
    this.part(".withdraw").hidden = deleted || (state === "" && saved === null);
    this.part(".delete").textContent = deleted ? "Restore" : "Delete";
    this.offer();
  }
}
