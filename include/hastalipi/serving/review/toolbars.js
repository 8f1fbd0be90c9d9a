// The editor's three bars. Each function takes the `Editor`, and gives a `node` and a function to `show` it anew.

import { report } from "./dialogs.js";
import { button, element, fill, icon, iconButton, keepingFocus, whenChanged } from "./dom.js";
import { otherReadings } from "./doubts.js";
import { offerDownload } from "./download.js";
import { SHORTCUTS, showKeys } from "./keys.js";
import { number, t } from "./language.js";
import { removeAfterAsking } from "./library.js";

const LINE_TOOLS = {
  split: "split",
  join: "join",
  moveUp: "up",
  moveDown: "down",
  reshape: "reshape",
  history: "history",
  delete: "trash",
};

function tool(editor, command, iconName) {
  return iconButton(iconName, t(command), () => editor.run(command), SHORTCUTS[command]);
}

function pager(editor) {
  const { pages } = editor.document;
  const [previous, next] = [tool(editor, "previousPage", "back"), tool(editor, "nextPage", "forward")];
  previous.disabled = editor.pageIndex === 0;
  next.disabled = editor.pageIndex === pages.length - 1;
  const place = t("pageOf", { n: editor.open.page.number, count: pages.at(-1).number });
  return element("div", { class: "pager" }, previous, place, next);
}

/** The document's name, the model that read the page, and what can be done with the page as a whole. */
export function titleBar(editor) {
  const { open } = editor;
  const { id, source, pages } = editor.document;
  const back = pages.length > 1 ? `#/document/${id}` : "#/";
  const [model, progress] = [element("span", { id: "read-by" }), element("span")];

  async function download() {
    await open.save();
    await offerDownload(editor.document, open.page, open.typed.size > 0);
  }

  async function remove() {
    const name = pages.length > 1 ? `${source}, ${t("pageNumber", { n: open.page.number })}` : source;
    if (!(await removeAfterAsking(`v1/pages/${open.page.id}`, name))) return;
    [...open.typed.keys()].forEach((line) => open.discard(line));
    location.hash = back;
  }

  function show() {
    const lines = open.page.lines.filter((line) => line.status !== "deleted");
    const checked = lines.filter((line) => line.status !== "read");
    progress.textContent = t("linesChecked", { checked: checked.length, lines: lines.length });
    model.textContent = open.page.model ? t("readBy", open.page) : t("readerUnknown");
  }

  const facts = element("p", { class: "quiet" }, model, " · ", progress);
  const tools = [
    button(t("download"), download, { icon: "download" }),
    iconButton("trash", t("removePage"), () => remove().catch(report)),
  ];
  const node = element(
    "div",
    { class: "bar" },
    element("a", { class: "button plain square", href: back, "aria-label": t("goBack") }, icon("back")),
    element("div", { class: "title" }, element("h1", { tabindex: -1 }, source), facts),
    pages.length > 1 && pager(editor),
    element("div", { class: "tools" }, tools),
  );
  return { node, show };
}

/** Whether all is saved. If a line was refused, the text is a button that leads to it. */
function savingState(editor) {
  const node = element("p", { id: "saving", role: "status" });
  const firstRefused = () => editor.rows.findIndex((row) => editor.open.typed.get(row.id)?.trouble);

  function state() {
    const { typed, failure } = editor.open;
    if (failure) return "failed";
    if (firstRefused() >= 0) return "refused";
    if (!typed.size) return "saved";
    return [...typed.values()].some((entry) => entry.text.trim()) ? "saving" : "waiting";
  }

  const show = whenChanged(
    () => [state(), firstRefused()],
    (name, refused) => {
      const label = t(name, { n: refused + 1 });
      const sign = { saved: "check", failed: "warning", refused: "warning" }[name];
      const pointer =
        name === "refused" && button(label, () => editor.goTo(editor.rows[refused].id), { class: "link" });
      fill(node, sign && icon(sign), pointer || label).dataset.state = name;
    },
  );
  return { node, show };
}

/** Undo, adding a line, the view's options, and the state of saving. */
export function textBar(editor) {
  const [undo, redo, saving] = [tool(editor, "undo", "undo"), tool(editor, "redo", "redo"), savingState(editor)];
  const addLine = button(t("addLine"), () => editor.run("addLine"), {
    icon: "draw",
    class: "plain",
    title: SHORTCUTS.addLine,
  });
  const hasStrips = () => localStorage.getItem("strips") !== "hidden";
  const strips = iconButton("strips", t("lineImages"), () => {
    localStorage.setItem("strips", hasStrips() ? "hidden" : "shown");
    show();
  });
  const keys = iconButton("keys", t("keys"), showKeys);
  keys.classList.add("for-keyboards");

  function show() {
    undo.disabled = !editor.editing.canUndo;
    redo.disabled = !editor.editing.canRedo;
    strips.ariaPressed = String(hasStrips());
    editor.node.classList.toggle("no-strips", !hasStrips());
    saving.show();
  }

  return { node: keepingFocus(element("div", { class: "top" }, undo, redo, addLine, strips, keys, saving.node)), show };
}

/** The other readings of the word at the caret, and the tools for the current line. */
export function dock(editor) {
  const candidates = element("div", { class: "candidates", role: "group", "aria-label": t("otherReadings") });
  const confirm = button(t("confirm"), () => editor.run("confirm"), {
    icon: "check",
    class: "primary",
    title: "Enter",
  });
  const tools = Object.entries(LINE_TOOLS).map(([command, iconName]) => {
    const node = tool(editor, command, iconName);
    node.dataset.caption = t(`${command}Short`);
    return [command, node];
  });
  const offer = (text, at) =>
    element(
      "button",
      {
        type: "button",
        lang: "bn",
        title: `Alt+${at + 1}`,
        onclick: () => editor.current.take(editor.current.tokenAtCaret, text),
      },
      element("kbd", { "aria-hidden": "true" }, number(at + 1)),
      element("span", {}, text),
    );
  const showCandidates = whenChanged(
    () => otherReadings(editor.current?.tokenAtCaret),
    (...texts) => fill(candidates, texts.length ? texts.map(offer) : element("p", { class: "quiet" }, t("noReadings"))),
  );

  function show() {
    const { current, rows } = editor;
    const atTheEnd = { moveUp: current === rows[0], moveDown: current === rows.at(-1), join: current === rows.at(-1) };
    for (const [command, node] of tools) node.disabled = !current || Boolean(atTheEnd[command]);
    confirm.disabled = !current;
    showCandidates();
  }

  const row = element(
    "div",
    { class: "tools" },
    tools.map(([, node]) => node),
    confirm,
  );
  const node = element("div", { class: "dock", role: "group", "aria-label": t("lineTools") }, candidates, row);
  return { node: keepingFocus(node), show };
}
