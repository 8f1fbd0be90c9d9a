// What the editor shows around the lines. Each function takes the `Editor`, and gives a `node` and its `show`.

import { goToNextDoubtfulLine } from "./checking.js";
import { report } from "./dialogs.js";
import { button, element, fill, whenChanged } from "./dom.js";
import { corners } from "./geometry.js";
import { t, translated } from "./language.js";

/** Shown while "Next to check" leads from line to line. */
export function checkingBanner(editor) {
  function stay() {
    editor.isChecking = false;
    history.replaceState(null, "", `#/page/${editor.open.page.id}`);
    show();
    editor.goTo();
  }

  const skip = button(t("skip"), () => goToNextDoubtfulLine().catch(report), { title: "Alt+N" });
  const node = element("div", { class: "banner" }, element("p", {}, t("checking")), skip, button(t("stayHere"), stay));
  const show = () => (node.hidden = !editor.isChecking);
  return { node, show };
}

/** Why saving fails, if it does, and the model's warnings about the page. */
export function warnings({ open }) {
  const node = element("div", { class: "notes" });
  const show = whenChanged(
    () => [
      open.failure?.message,
      [...open.page.warnings.map(translated), ...(open.page.lines.length ? [] : [t("noWriting")])],
    ],
    (failure, texts) =>
      fill(
        node,
        failure && element("p", { class: "warning failure", role: "alert" }, `${failure} ${t("typingIsKept")}`),
        texts.map((text) => element("p", { class: "warning" }, text)),
      ),
  );
  return { node, show };
}

/** What is not in the text: the ink that gave none, and the deleted lines. Either can be made a line. */
export function leftOut(editor) {
  const node = element("div", { class: "left-out" });

  function unreadRow({ box, reason }) {
    const point = () => editor.scan.showWord(box);
    const add = button(t("addAsLine"), () => editor.run("addOutline", corners(box)), { onfocus: point });
    return element("li", { class: "spread", onpointerenter: point }, t(reason), add);
  }

  function deletedRow({ id, text, revision }) {
    const restore = button(t("restore"), () => editor.run("restoreLine", id, revision - 1));
    return element("li", { class: "spread" }, element("del", { lang: "bn" }, text), restore);
  }

  function fold(name, rows) {
    const open = Boolean(node.querySelector(`.${name}`)?.open);
    const summary = element("summary", {}, t(name, { n: rows.length }));
    return rows.length && element("details", { class: name, open }, summary, element("ul", {}, rows));
  }

  const show = whenChanged(
    () => [editor.unread, editor.open.page.lines.filter((line) => line.status === "deleted" && !line.isLost)],
    (unread, deleted) =>
      fill(
        node,
        fold("unreadInk", unread.map(unreadRow)),
        fold("deletedLines", deleted.map(deletedRow)),
        element("p", { class: "quiet" }, t("learnt")),
      ),
  );
  return { node, show };
}
