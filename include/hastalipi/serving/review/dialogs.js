// Dialogs, and the short notices at the foot of the window.

import { button, element } from "./dom.js";
import { t } from "./language.js";

const NOTICE_MILLISECONDS = 6000;

let dialogCount = 0;
let noticeTimer;

/** Show a short notice, which screen readers announce. A failure stays three times as long. */
export function say(text, failed = false) {
  const status = document.getElementById("status");
  status.textContent = text;
  status.classList.toggle("failed", failed);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (status.textContent = ""), NOTICE_MILLISECONDS * (failed ? 3 : 1));
}

/** Show an error as a notice. A request that was called off is no failure. */
export function report(error) {
  if (error.name !== "AbortError") say(error.message, true);
}

/** Open a modal dialog. `content` gets a function that closes it, and the promise gives the value passed to that. */
export function dialog(title, content, { dismissible = true } = {}) {
  return new Promise((resolve) => {
    const id = `dialog-${++dialogCount}`;
    const close = (value) => {
      node.close();
      node.remove();
      resolve(value);
    };
    const onclose = () => {
      if (node.isConnected) dismissible ? close() : node.showModal();
    };
    const node = element("dialog", { "aria-labelledby": id, onclose }, element("h2", { id }, title), content(close));
    document.body.append(node);
    node.showModal();
  });
}

export function actions(...buttons) {
  return element("div", { class: "actions" }, buttons);
}

/** Ask before something is lost. The safe answer has the focus, and Esc gives it too. */
export function confirmed(question, warning, yes, no = t("cancel")) {
  return dialog(question, (close) => [
    element("p", {}, warning),
    actions(
      button(no, () => close(false), { autofocus: true }),
      button(yes, () => close(true), { class: "danger" }),
    ),
  ]);
}
