// What the editor's buttons and keys do.

import { goToNextDoubtfulLine } from "./checking.js";
import { say } from "./dialogs.js";
import { otherReadings } from "./doubts.js";
import { drawOutline } from "./drawing.js";
import { bounds, turned } from "./geometry.js";
import { chooseFromHistory } from "./history.js";
import { chordOf, SHORTCUTS } from "./keys.js";
import { t } from "./language.js";
import { askJson } from "./server.js";

/** The commands of an `Editor` by name. Those in `onLine` act on the current row, and are given it. */
export function commandsOf(editor) {
  const { open, editing, scan } = editor;
  const uprightBox = (row) => bounds(turned(open.line(row.id).outline, open.page.rotation));
  const turnPage = (step) => {
    const next = editor.document.pages[editor.pageIndex + step];
    if (next) location.hash = `#/page/${next.id}`;
  };

  /** Where a new box starts: under the current line, or else at the top of the page. */
  function firstBox() {
    const [left, top, right, bottom] = scan.box;
    if (!editor.current) return [left, top, right, top + (bottom - top) / 12];
    const [x0, y0, x1, y1] = uprightBox(editor.current);
    const end = Math.min(y1 + (y1 - y0), bottom);
    return [x0, end - (y1 - y0), x1, end];
  }

  async function addOutline(outline) {
    say(t("readingBox"));
    // The model's reading only saves typing, so the line is added without it if the server cannot give one.
    const suggestion = await askJson(`v1/pages/${open.page.id}/read`, { method: "POST", json: { outline } }).catch(
      () => ({}),
    );
    say("");
    editor.goTo(await editing.add(outline, suggestion));
  }

  async function move(row, direction) {
    await editing.move(row.id, direction);
    editor.goTo(row.id);
  }

  const onLine = {
    async confirm(row) {
      row.marksDoubts = false;
      const saving = editing.confirm(row.id);
      if (!editor.isChecking) return editor.neighbour(row, 1)?.select();
      await saving;
      if (!open.typed.has(row.id)) await goToNextDoubtfulLine();
    },
    async delete(row) {
      (editor.neighbour(row, 1) ?? editor.neighbour(row, -1))?.select();
      await editing.delete(row.id);
      if (editor.isChecking) await goToNextDoubtfulLine();
    },
    async split(row) {
      const at = row.tokens.filter(({ start }) => start < row.field.selectionStart).length;
      if (at === 0 || at === row.tokens.length) return say(t("splitHelp"), true);
      editor.goTo(await editing.split(row.id, at));
    },
    join: (row) => editor.neighbour(row, 1) && editing.join(row.id, editor.neighbour(row, 1).id),
    moveUp: (row) => move(row, -1),
    moveDown: (row) => move(row, 1),
    async reshape(row) {
      const outline = await drawOutline(scan, uprightBox(row));
      row.select();
      if (outline) await editing.reshape(row.id, outline);
    },
    async history(row) {
      await open.save();
      const revision = await chooseFromHistory(open.page.id, row.id);
      if (revision !== undefined) await editing.restore(row.id, revision);
    },
  };

  return {
    ...Object.fromEntries(
      Object.entries(onLine).map(([name, command]) => [name, () => editor.current && command(editor.current)]),
    ),
    addOutline,
    async restoreLine(id, revision) {
      await editing.restore(id, revision);
      editor.goTo(id);
    },
    async addLine() {
      const outline = await drawOutline(scan, firstBox());
      if (outline) await addOutline(outline);
      else editor.current?.select();
    },
    undo: async () => editor.goTo(await editing.undo()),
    redo: async () => editor.goTo(await editing.redo()),
    previousPage: () => turnPage(-1),
    nextPage: () => turnPage(1),
    keySave: () => open.save(),
  };
}

/** Select the next or the previous doubtful word, and say whether there is one. */
function goToDoubt(rows, row, backwards) {
  const { selectionStart, selectionEnd } = row.field;
  const here = rows.indexOf(row);
  const isAhead = ({ start, end }, at) =>
    at === here ? (backwards ? end <= selectionStart : start >= selectionEnd) : at < here === backwards;
  const ahead = rows.flatMap((each, at) =>
    each.doubts.filter((doubt) => isAhead(doubt, at)).map((doubt) => [each, doubt]),
  );
  const [next, doubt] = ahead.at(backwards ? -1 : 0) ?? [];
  next?.select(doubt);
  return Boolean(next);
}

/** Whether an arrow key would leave the field. In a text that wraps, it first moves the caret to the edge. */
function isAtEdge({ field }, direction) {
  const wraps = field.clientHeight > 2 * parseFloat(getComputedStyle(field).lineHeight);
  return !wraps || (direction < 0 ? field.selectionStart === 0 : field.selectionEnd === field.value.length);
}

function onKeyInLine(editor, row, chord) {
  const direction = { "↑": -1, "↓": 1 }[chord];
  const reading = otherReadings(row.tokenAtCaret)[/^Alt\+(\d)$/.exec(chord)?.[1] - 1];
  if (chord === "Tab" || chord === "Shift+Tab") return goToDoubt(editor.rows, row, chord !== "Tab");
  if (reading) row.take(row.tokenAtCaret, reading);
  else if (chord === "Enter" || chord === "Shift+Enter") editor.run("confirm");
  else if (chord === "Escape") editor.focusTools();
  else if (direction && isAtEdge(row, direction)) editor.neighbour(row, direction)?.select();
  else return false;
  return true;
}

/** Act on a key press in the editor, and say whether it was used. */
export function onKey(editor, event) {
  // While an input method composes, Enter, Tab and the digits are its own.
  if (event.isComposing || event.keyCode === 229 || event.target.closest("dialog, [role=search]")) return false;
  const chord = chordOf(event);
  const name = chord === "Ctrl+Y" ? "redo" : Object.keys(SHORTCUTS).find((each) => SHORTCUTS[each] === chord);
  if (name) editor.run(name);
  return Boolean(name) || (event.target === editor.current?.field && onKeyInLine(editor, editor.current, chord));
}
