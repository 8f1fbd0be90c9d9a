// The editor: the whole page beside its text.

import { goToNextDoubtfulLine } from "./checking.js";
import { commandsOf, onKey } from "./commands.js";
import { confirmed, report } from "./dialogs.js";
import { button, element, fill, icon, iconButton, keepingFocus } from "./dom.js";
import { otherReadings } from "./doubts.js";
import { offerDownload } from "./download.js";
import { Editing } from "./editing.js";
import { corners, isCovered } from "./geometry.js";
import { SHORTCUTS, showKeys } from "./keys.js";
import { number, t, translated } from "./language.js";
import { removeAfterAsking } from "./library.js";
import { LineRow } from "./line.js";
import { OpenPage } from "./saving.js";
import { Scan } from "./scan.js";
import { askJson, loadImage } from "./server.js";

const LINE_TOOLS = { split: "split", join: "join", moveUp: "up", moveDown: "down", reshape: "reshape", history: "history", delete: "trash" };

class Editor {
  /** The rows in reading order, and the one that had the focus last. */
  rows = [];
  current = null;
  #image = null;
  #commands;
  #shownPage = null;
  #buttons = {};
  #parts = {
    saving: element("p", { id: "saving", role: "status" }),
    progress: element("span"),
    model: element("span", { id: "read-by" }),
    banner: element("div", { class: "banner" }),
    notes: element("div", { class: "notes" }),
    lines: element("ol", { class: "lines" }),
    leftOut: element("div", { class: "left-out" }),
    candidates: element("div", { class: "candidates", role: "group", "aria-label": t("otherReadings") }),
  };

  constructor(page, ownDocument, isChecking, signal) {
    Object.assign(this, { document: ownDocument, isChecking, pageIndex: ownDocument.pages.findIndex(({ id }) => id === page.id) });
    this.open = new OpenPage(page, signal);
    this.editing = new Editing(this.open);
    this.scan = new Scan(page, (id) => this.goTo(id), signal);
    this.#commands = commandsOf(this);
    this.node = element("div", { class: "editor" }, this.#bar(), this.scan.node, this.#textPane());
    this.node.classList.toggle("no-strips", localStorage.getItem("strips") === "hidden");
    this.#listen(signal);
    this.#show();
    loadImage(new Image(), `v1/pages/${page.id}/image`, signal).then((image) => {
      this.scan.showImage((this.#image = image));
      this.#show();
    }, report);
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
    this.#buttons.confirm.focus();
  }

  /** Save, and if something cannot be saved, ask whether to drop it. */
  async mayLeave() {
    const { open } = this;
    await open.save();
    const unsaved = [...open.typed.keys()];
    if (!unsaved.length) return true;
    const leaves = await confirmed(t("leaveQuestion"), t("leaveWarning", { n: unsaved.length }), t("discardAndLeave"), t("stayHere"));
    if (leaves) unsaved.forEach((id) => open.discard(id));
    else this.goTo(unsaved[0]);
    return leaves;
  }

  #tool(name, iconName) {
    return (this.#buttons[name] = iconButton(iconName, t(name), () => this.run(name), SHORTCUTS[name]));
  }

  #bar() {
    const { id, source, pages } = this.document;
    const back = pages.length > 1 ? `#/document/${id}` : "#/";
    const download = async () => {
      await this.open.save();
      await offerDownload(this.document, this.open.page, this.open.typed.size > 0);
    };
    const remove = async () => {
      const name = pages.length > 1 ? `${source}, ${t("pageNumber", { n: this.open.page.number })}` : source;
      if (!(await removeAfterAsking(`v1/pages/${this.open.page.id}`, name))) return;
      [...this.open.typed.keys()].forEach((line) => this.open.discard(line));
      location.hash = back;
    };
    const { progress, model } = this.#parts;
    const pager = pages.length > 1 && element(
      "div",
      { class: "pager" },
      this.#tool("previousPage", "back"),
      t("pageOf", { n: this.open.page.number, count: pages.at(-1).number }),
      this.#tool("nextPage", "forward"),
    );
    return element(
      "div",
      { class: "bar" },
      element("a", { class: "button plain square", href: back, "aria-label": t("goBack"), title: t("goBack") }, icon("back")),
      element("div", { class: "title" }, element("h1", { tabindex: -1 }, source), element("p", { class: "quiet" }, model, " · ", progress)),
      pager,
      element("div", { class: "tools" }, [
        button(t("download"), download, { icon: "download" }),
        iconButton("trash", t("removePage"), () => remove().catch(report)),
      ]),
    );
  }

  #textPane() {
    const { saving, banner, notes, lines, leftOut, candidates } = this.#parts;
    const strips = iconButton("strips", t("lineImages"), () => {
      const isHidden = this.node.classList.toggle("no-strips");
      localStorage.setItem("strips", isHidden ? "hidden" : "shown");
      strips.ariaPressed = String(!isHidden);
    });
    strips.ariaPressed = String(localStorage.getItem("strips") !== "hidden");
    const keys = iconButton("keys", t("keys"), showKeys);
    keys.classList.add("for-keyboards");
    const addLine = button(t("addLine"), () => this.run("addLine"), { icon: "draw", class: "plain", title: SHORTCUTS.addLine });
    const top = element("div", { class: "top" }, this.#tool("undo", "undo"), this.#tool("redo", "redo"), addLine, strips, keys, saving);
    this.#buttons.confirm = button(t("confirm"), () => this.run("confirm"), { icon: "check", class: "primary", title: "Enter" });
    const tools = Object.entries(LINE_TOOLS).map(([name, iconName]) => this.#tool(name, iconName));
    Object.keys(LINE_TOOLS).forEach((name) => (this.#buttons[name].dataset.caption = t(`${name}Short`)));
    const dock = element("div", { class: "dock", role: "group", "aria-label": t("lineTools") }, candidates, element("div", { class: "tools" }, tools, this.#buttons.confirm));
    if (this.isChecking) {
      const stay = () => {
        this.isChecking = false;
        history.replaceState(null, "", `#/page/${this.open.page.id}`);
        fill(banner);
        this.goTo();
      };
      fill(banner, element("p", {}, t("checking")), button(t("skip"), () => goToNextDoubtfulLine().catch(report), { title: "Alt+N" }), button(t("stayHere"), stay));
    }
    const scroller = element("div", { class: "scroller" }, notes, lines, leftOut);
    return element("section", { class: "text", "aria-label": t("text") }, keepingFocus(top), banner, scroller, keepingFocus(dock));
  }

  #listen(signal) {
    const { open } = this;
    const on = (target, name, listener) => target.addEventListener(name, listener, { signal });
    on(open, "change", () => this.#show());
    on(window, "keydown", (event) => onKey(this, event) && event.preventDefault());
    on(window, "beforeunload", (event) => open.typed.size && event.preventDefault());
    on(document, "selectionchange", () => this.#showCaret());
    on(this.#parts.lines, "focusout", () => open.typed.size && open.save());
    on(this.#parts.lines, "focusin", ({ target }) => {
      this.current = this.rows.find((row) => row.node.contains(target));
      this.#show();
    });
    // The browser's own undo, from its menu or a phone's gesture, knows only one field.
    on(this.#parts.lines, "beforeinput", (event) => {
      const name = { historyUndo: "undo", historyRedo: "redo" }[event.inputType];
      if (!name) return;
      event.preventDefault();
      this.run(name);
    });
  }

  #show() {
    this.#showRows();
    this.#showSaving();
    this.#showCaret();
    if (this.#shownPage !== this.open.page) this.#showPage((this.#shownPage = this.open.page));
    const [first, last] = [this.rows[0] === this.current, this.rows.at(-1) === this.current];
    const disabled = {
      ...Object.fromEntries(["confirm", ...Object.keys(LINE_TOOLS)].map((name) => [name, !this.current])),
      ...(this.current && { moveUp: first, moveDown: last, join: last }),
      undo: !this.editing.canUndo,
      redo: !this.editing.canRedo,
      previousPage: this.pageIndex === 0,
      nextPage: this.pageIndex === this.document.pages.length - 1,
    };
    Object.entries(this.#buttons).forEach(([name, node]) => (node.disabled = disabled[name]));
  }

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
    if (this.rows.some((row, at) => this.#parts.lines.children[at] !== row.node)) {
      const nodes = this.rows.map((row) => row.node);
      anchor?.node?.before(...nodes.slice(0, this.rows.indexOf(anchor)));
      this.#parts.lines.append(...nodes.slice(this.rows.indexOf(anchor) + 1));
    }
    this.rows.forEach((row, at) => {
      row.show(at + 1, this.#image);
      row.node.classList.toggle("current", row === this.current);
    });
    this.scan.showOutlines(lines, this.#unread, this.current?.id);
    if (isLost && hadFocus) this.current?.select();
  }

  /** The patches of unread ink that no person has made a line of. */
  get #unread() {
    const drawn = this.open.lines.filter((line) => line.added || line.reshaped);
    return this.open.page.unread.filter(({ box }) => !drawn.some((line) => isCovered(box, line.outline)));
  }

  #showSaving() {
    const { typed, failure } = this.open;
    const refused = this.rows.findIndex((row) => typed.get(row.id)?.trouble);
    const isSending = [...typed.values()].some((entry) => entry.text.trim());
    const state = failure ? "failed" : refused >= 0 ? "refused" : isSending ? "saving" : typed.size ? "waiting" : "saved";
    const { saving, notes } = this.#parts;
    const label = t(state, { n: refused + 1 });
    if (saving.textContent === label) return;
    const pointer = state === "refused" && button(label, () => this.goTo(this.rows.find((row) => typed.get(row.id)?.trouble).id), { class: "link" });
    const sign = { saved: "check", failed: "warning", refused: "warning" }[state];
    fill(saving, sign && icon(sign), pointer || label).dataset.state = state;
    notes.querySelector(".failure")?.remove();
    if (failure) notes.prepend(element("p", { class: "warning failure", role: "alert" }, `${failure.message} ${t("typingIsKept")}`));
  }

  #showCaret() {
    const row = this.current;
    const token = row?.tokenAtCaret;
    const key = JSON.stringify([row?.id, token?.start, token?.text]);
    const { candidates } = this.#parts;
    if (candidates.dataset.word === key) return;
    candidates.dataset.word = key;
    const offer = (text, at) => element(
      "button",
      { type: "button", lang: "bn", title: `Alt+${at + 1}`, onclick: () => row.take(token, text) },
      element("kbd", { "aria-hidden": "true" }, number(at + 1)),
      element("span", {}, text),
    );
    const offers = otherReadings(token).map(offer);
    fill(candidates, offers.length ? offers : element("p", { class: "quiet" }, t("noReadings")));
    this.scan.showWord(token?.word?.box);
    this.scan.reveal(row?.id);
  }

  /** Show what changes only with the page's revision. */
  #showPage(page) {
    const { progress, model, notes, leftOut } = this.#parts;
    const [kept, deleted] = [false, true].map((wanted) => page.lines.filter((line) => (line.status === "deleted") === wanted));
    progress.textContent = t("linesChecked", { checked: kept.filter((line) => line.status !== "read").length, lines: kept.length });
    model.textContent = page.model ? t("readBy", page) : t("readerUnknown");
    const warnings = [...page.warnings.map(translated), ...(page.lines.length ? [] : [t("noWriting")])];
    fill(notes, notes.querySelector(".failure"), warnings.map((text) => element("p", { class: "warning" }, text)));

    const restore = ({ id, revision }) => this.editing.restore(id, revision - 1).then(() => this.goTo(id), report);
    const deletedRow = (line) => element("li", { class: "spread" }, element("del", { lang: "bn" }, line.text), button(t("restore"), () => restore(line)));
    const unreadRow = ({ box, reason }) => {
      const point = () => this.scan.showWord(box);
      const add = button(t("addAsLine"), () => this.run("addOutline", corners(box)), { onfocus: point });
      return element("li", { class: "spread", onpointerenter: point }, t(reason), add);
    };
    const fold = (name, rows) => rows.length && element(
      "details",
      { class: name, open: Boolean(leftOut.querySelector(`.${name}`)?.open) },
      element("summary", {}, t(name, { n: rows.length })),
      element("ul", {}, rows),
    );
    const note = element("p", { class: "quiet" }, t("learnt"));
    fill(leftOut, fold("unreadInk", this.#unread.map(unreadRow)), fold("deletedLines", deleted.map(deletedRow)), note);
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
