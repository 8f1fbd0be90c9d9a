// The editor's keys, and the dialog that lists them.

import { actions, dialog } from "./dialogs.js";
import { button, element } from "./dom.js";
import { t } from "./language.js";

/** The key of each command. The names are those of `commandsOf` in commands.js, and of their labels in strings.js. */
export const SHORTCUTS = {
  undo: "Ctrl+Z",
  redo: "Ctrl+Shift+Z",
  addLine: "Alt+A",
  split: "Ctrl+Enter",
  join: "Alt+J",
  moveUp: "Alt+↑",
  moveDown: "Alt+↓",
  delete: "Alt+Delete",
  reshape: "Alt+R",
  history: "Alt+H",
  previousPage: "Alt+PageUp",
  nextPage: "Alt+PageDown",
  keySave: "Ctrl+S",
};

const ARROWS = { ArrowUp: "↑", ArrowDown: "↓", NumpadEnter: "Enter" };

/** A key press in the form of `SHORTCUTS`. A Bangla layout gives other characters, so then the key's place counts. */
export function chordOf(event) {
  const key = /^[a-z]$/i.test(event.key)
    ? event.key.toUpperCase()
    : (ARROWS[event.code] ?? event.code.replace(/^(Key|Digit)/, ""));
  const modifiers = [(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt", event.shiftKey && "Shift"];
  // A phone's keyboard gives no place, only the name of the key.
  return [...modifiers, key || event.key].filter(Boolean).join("+");
}

export function showKeys() {
  const keys = {
    keyDoubt: "Tab, Shift+Tab",
    keyCandidate: "Alt+1 … Alt+4",
    keyConfirm: "Enter",
    keyLines: "↑, ↓",
    ...SHORTCUTS,
    nextToCheck: "Alt+N",
    search: "Alt+S",
    keyLeave: "Esc",
  };
  const row = ([label, key]) =>
    element("div", { class: "spread" }, element("dt", {}, t(label)), element("dd", {}, element("kbd", {}, key)));
  return dialog(t("keys"), (close) => [
    element("dl", { class: "keys" }, Object.entries(keys).map(row)),
    actions(button(t("close"), () => close())),
  ]);
}
