// The editor: the whole page beside its text.

import { commandsOf, onKey } from "./commands.js";
import { confirmed, report } from "./dialogs.js";
import { element, whenChanged } from "./dom.js";
import { Editing } from "./editing.js";
import { corners, isCovered } from "./geometry.js";
import { t } from "./language.js";
import { LineRow } from "./line.js";
import { checkingBanner, leftOut, warnings } from "./notes.js";
import { OpenPage } from "./saving.js";
import { Scan } from "./scan.js";
import { askJson, loadImage } from "./server.js";
import { dock, textBar, titleBar } from "./toolbars.js";

class Editor {
  /** The rows in reading order. */
  rows = [];
  /** The row that had the focus last. */
  current = null;
  #list = element("ol", { class: "lines" });
  #image = null;
  #commands;
  #parts;

  constructor(page, ownDocument, isChecking, signal) {
    this.document = ownDocument;
    this.pageIndex = ownDocument.pages.findIndex(({ id }) => id === page.id);
    this.isChecking = isChecking;
    this.open = new OpenPage(page, signal);
    this.editing = new Editing(this.open);
    this.scan = new Scan(page, (id) => this.goTo(id), signal);
    this.#commands = commandsOf(this);
    this.#parts = [titleBar, textBar, checkingBanner, warnings, leftOut, dock].map((part) => part(this));
    const [title, top, banner, above, below, tools] = this.#parts.map((part) => part.node);
    const scroller = element("div", { class: "scroller" }, above, this.#list, below);
    const text = element("section", { class: "text", "aria-label": t("text") }, top, banner, scroller, tools);
    this.node = element("div", { class: "editor" }, title, this.scan.node, text);
    this.#listen(signal);
    this.#show();
    loadImage(new Image(), `v1/pages/${page.id}/image`, signal).then((image) => {
      this.scan.showImage((this.#image = image));
      this.#show();
    }, report);
  }

  /** The patches of unread ink that no person has made a line of. */
  get unread() {
    const drawn = this.open.lines.filter((line) => line.added || line.reshaped);
    return this.open.page.unread.filter(({ box }) => !drawn.some((line) => isCovered(box, line.outline)));
  }

  /** Run a command by its name, and report its failure. */
  async run(name, ...values) {
    try {
      await this.#commands[name](...values);
    } catch (error) {
      report(error);
    }
    this.#show();
  }

  neighbour(row, direction) {
    return this.rows[this.rows.indexOf(row) + direction];
  }

  /** Put the focus into a line. If it is there already, the caret stays. */
  goTo(id) {
    const row = this.rows.find((each) => each.id === id) ?? this.current;
    if (row && document.activeElement !== row.field) row.select();
    row?.node.scrollIntoView({ block: "nearest" });
  }

  focusTools() {
    this.node.querySelector(".dock .primary").focus();
  }

  /** Save, and if something cannot be saved, ask whether to drop it. */
  async mayLeave() {
    const { open } = this;
    await open.save();
    const unsaved = [...open.typed.keys()];
    if (!unsaved.length) return true;
    const leaves = await confirmed(
      t("leaveQuestion"),
      t("leaveWarning", { n: unsaved.length }),
      t("discardAndLeave"),
      t("stayHere"),
    );
    if (leaves) unsaved.forEach((id) => open.discard(id));
    else this.goTo(unsaved[0]);
    return leaves;
  }

  #listen(signal) {
    const { open } = this;
    const on = (target, name, listener) => target.addEventListener(name, listener, { signal });
    on(open, "change", () => this.#show());
    on(window, "keydown", (event) => onKey(this, event) && event.preventDefault());
    on(window, "beforeunload", (event) => open.typed.size && event.preventDefault());
    on(document, "selectionchange", () => this.#showParts());
    on(this.#list, "focusout", () => open.typed.size && open.save());
    on(this.#list, "focusin", ({ target }) => {
      this.current = this.rows.find((row) => row.node.contains(target));
      this.#show();
    });
    // The browser's own undo, from its menu or a phone's gesture, knows only one field. Some keyboards
    // of phones send no key for Enter, only the line break.
    on(this.#list, "beforeinput", (event) => {
      const name = { historyUndo: "undo", historyRedo: "redo", insertLineBreak: "confirm" }[event.inputType];
      if (!name) return;
      event.preventDefault();
      this.run(name);
    });
  }

  #show() {
    this.#showRows();
    this.#showOutlines();
    this.#showParts();
  }

  #showParts() {
    this.#parts.forEach((part) => part.show());
    this.#showCaret();
  }

  #showOutlines = whenChanged(
    () => [this.open.lines.map(({ id, outline, status }) => ({ id, outline, status })), this.unread, this.current?.id],
    (...values) => this.scan.showOutlines(...values),
  );

  #showCaret = whenChanged(
    () => [this.current?.id, this.current?.tokenAtCaret?.word?.box],
    (id, box) => {
      this.scan.showWord(box);
      this.scan.reveal(id);
    },
  );

  #showRows() {
    const { lines } = this.open;
    const [known, place] = [new Map(this.rows.map((row) => [row.id, row])), this.rows.indexOf(this.current)];
    const hadFocus = this.current?.node.contains(document.activeElement);
    this.rows = lines.map(({ id }) => known.get(id) ?? new LineRow(id, this.open, this.editing));
    const isLost = this.current && !this.rows.includes(this.current);
    if (isLost) this.current = this.rows[Math.min(place, this.rows.length - 1)] ?? null;
    for (const row of known.values()) if (!this.rows.includes(row)) row.node.remove();
    // The other rows are put around the current one, which would lose its focus and its caret if it were moved.
    const anchor = this.current?.node.isConnected && this.current;
    if (this.rows.some((row, at) => this.#list.children[at] !== row.node)) {
      const nodes = this.rows.map((row) => row.node);
      anchor?.node?.before(...nodes.slice(0, this.rows.indexOf(anchor)));
      this.#list.append(...nodes.slice(this.rows.indexOf(anchor) + 1));
    }
    this.rows.forEach((row, at) => {
      row.show(at + 1, this.#image);
      row.node.classList.toggle("current", row === this.current);
    });
    if (isLost && hadFocus) this.current?.select();
  }
}

export async function editorView({ id, parameters, signal }) {
  const page = await askJson(`v1/pages/${id}`, { signal });
  const ownDocument = await askJson(`v1/documents/${page.document}`, { signal });
  const editor = new Editor(page, ownDocument, parameters.has("checking"), signal);

  function shown() {
    const { rows, open } = editor;
    const named = rows.find((row) => row.id === parameters.get("line"));
    // A phone would open its keyboard over the page, so there only a line that was asked for gets the focus.
    const first = matchMedia("(pointer: fine)").matches && (rows.find((row) => row.doubts.length) ?? rows[0]);
    const row = named ?? first;
    const hit = parameters.get("box")?.split(",").map(Number);
    if (row) row.select(hit && row.tokens.find(({ word }) => word && isCovered(word.box, corners(hit))));
    named?.node.scrollIntoView({ block: "center" });
    if (open.typed.size) open.save();
  }

  return { title: ownDocument.source, node: editor.node, shown, mayLeave: () => editor.mayLeave() };
}
