// What a person can do to an open page, and how each of those things is undone and done again.

import { t } from "./language.js";

// Typing in one line is one step of undo, until it pauses for this long.
const STEP_MILLISECONDS = 1200;

function newLineId() {
  return [...crypto.getRandomValues(new Uint8Array(6))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** One stack of steps serves all lines. A step names its `lines` and has the functions `undo` and `redo`. */
export class Editing {
  #done = [];
  #undone = [];
  #open;
  #changing = Promise.resolve();

  constructor(open) {
    this.#open = open;
    // Undoing a step in a line that someone else has changed since would silently overwrite their work.
    open.addEventListener("foreign", ({ detail }) => {
      const others = (steps) => steps.filter((step) => !step.lines.includes(detail));
      [this.#done, this.#undone] = [others(this.#done), others(this.#undone)];
    });
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  get canRedo() {
    return this.#undone.length > 0;
  }

  /** Take back the last step, and give the id of its line. */
  undo() {
    return this.#inTurn(() => this.#replay(this.#done, this.#undone, "undo"));
  }

  redo() {
    return this.#inTurn(() => this.#replay(this.#undone, this.#done, "redo"));
  }

  /** Set a line's text. Unless it is a step `alone`, such as taking a candidate, it extends the typing just before. */
  type(id, text, { alone = false, composing = false } = {}) {
    const last = this.#done.at(-1);
    const goesOn = !alone && last?.lines[0] === id && Date.now() - last.typedAt < STEP_MILLISECONDS;
    const step = goesOn ? last : this.#textStep(id);
    Object.assign(step, { typedAt: alone ? undefined : Date.now(), redo: () => this.#open.type(id, text) });
    this.#open.type(id, text, { composing });
  }

  confirm(id) {
    const open = this.#open;
    if (open.line(id).status === "read" && !open.typed.has(id)) this.#textStep(id).redo = () => open.confirm(id);
    return open.confirm(id);
  }

  /** After a conflict, give up what was typed. Undo brings it back. */
  takeTheirs(id) {
    this.#textStep(id).redo = () => this.#open.discard(id);
    this.#open.discard(id);
  }

  async delete(id) {
    const open = this.#open;
    await open.save();
    const unsaved = open.typed.get(id)?.text; // A text that was refused, which undo brings back with the line.
    const step = await this.#change([id], () => ({ op: "delete", ...this.#named(id) }));
    if (unsaved === undefined) return;
    open.discard(id);
    const { undo, redo } = step;
    step.undo = () => undo().then(() => open.type(id, unsaved));
    step.redo = () => Promise.resolve(open.discard(id)).then(redo);
  }

  /** Add a line with an outline, and give its id. `details` may have a suggested `text` and a `baseline`. */
  async add(outline, details) {
    const line = newLineId();
    await this.#change([line], () => ({ op: "add", line, outline, checked: false, ...details }));
    return line;
  }

  reshape(id, outline) {
    return this.#change([id], () => ({ op: "reshape", ...this.#named(id), outline }));
  }

  /** Split a line after `at` words, and give the id of its second part. */
  async split(id, at) {
    const second = newLineId();
    await this.#change([id, second], () => ({ op: "split", ...this.#saved(id), at, new_line: second }));
    return second;
  }

  join(id, other) {
    return this.#change([id, other], () => {
      const revision = Math.max(this.#saved(id).revision, this.#saved(other).revision);
      return { op: "join", line: id, revision, other };
    });
  }

  /** Bring back the line as it was at the page's revision `to`. */
  restore(id, to) {
    return this.#change([id], () => ({ op: "restore", ...this.#saved(id), to }));
  }

  /** Move a line one place up (-1) or down (1). */
  move(id, direction) {
    return this.#inTurn(async () => {
      const ids = this.#open.lines.map((line) => line.id);
      const at = ids.indexOf(id);
      if (!ids[at + direction]) return;
      const placing =
        (after = null) =>
        () =>
          this.#open.edit(() => [{ op: "move", line: id, after }]);
      const step = { lines: [id], undo: placing(ids[at - 1]), redo: placing(ids[direction < 0 ? at - 2 : at + 1]) };
      await step.redo();
      this.#push(step);
    });
  }

  #named(id) {
    return { line: id, revision: this.#open.line(id).revision };
  }

  #saved(id) {
    if (this.#open.typed.has(id)) throw new Error(t("saveFirst"));
    return this.#named(id);
  }

  #push(step) {
    this.#done.push(step);
    this.#undone = [];
    return step;
  }

  #textStep(id) {
    const open = this.#open;
    const [text, to] = [open.textOf(id), open.typed.has(id) ? undefined : open.line(id).revision];
    return this.#push({ lines: [id], undo: () => open.type(id, text, { to }) });
  }

  #change(lines, makeEdit) {
    return this.#inTurn(async () => {
      const { before, after } = await this.#open.edit(() => [makeEdit()]);
      const restoring = (to) => () =>
        this.#open.edit(() => lines.map((id) => ({ op: "restore", ...this.#named(id), to })));
      return this.#push({ lines, undo: restoring(before), redo: restoring(after) });
    });
  }

  // Steps that need the server wait for one another, so that a quick undo takes back the step just before it.
  #inTurn(work) {
    const result = this.#changing.then(work);
    this.#changing = result.catch(() => {});
    return result;
  }

  async #replay(from, onto, direction) {
    const step = from.pop();
    if (!step) return null;
    try {
      await step[direction]();
    } catch (error) {
      from.push(step);
      throw error;
    }
    step.typedAt = undefined;
    if (from.length) from.at(-1).typedAt = undefined;
    onto.push(step);
    return step.lines[0];
  }
}
