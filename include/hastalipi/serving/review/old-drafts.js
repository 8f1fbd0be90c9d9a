// Corrections that the review page of earlier releases left unsaved in this browser.
//
// That page kept each open file with its reading in IndexedDB, and each line's edits in localStorage.

import { actions, dialog } from "./dialogs.js";
import { button, element } from "./dom.js";
import { t } from "./language.js";
import { ask } from "./server.js";

const DATABASE = "hastalipi";

function finished(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

const editsKey = (draft, page, at) => `${draft.key}/${page.page}/${at}`;

/** The pages of a file that have unsaved lines, in the form that `POST /v1/corrections` takes. */
function unsavedPages(draft) {
  const unsavedLines = (page) =>
    page.lines.flatMap(({ text, box, words }, at) => {
      const edits = JSON.parse(localStorage.getItem(editsKey(draft, page, at)));
      const isCorrection = edits && !edits.deleted && edits.text.trim() && (edits.confirmed || edits.text !== text);
      return isCorrection && edits.text !== edits.saved
        ? [{ text: edits.text, box, words: words.map((word) => ({ box: word.box })) }]
        : [];
    });
  const pages = draft.pages.map((page) => ({ page: page.page, rotation: page.rotation, lines: unsavedLines(page) }));
  return pages.filter((page) => page.lines.length);
}

async function post(route, draft, page) {
  const body = new FormData();
  body.append("file", draft.file, draft.name);
  if (page) body.append("page", JSON.stringify(page));
  await ask(route, { method: "POST", body });
}

/** Offer to save those corrections. Nothing is forgotten until they are saved or the person discards them. */
export async function offerOldDrafts() {
  if (!(await indexedDB.databases()).some(({ name }) => name === DATABASE)) return;
  const database = await finished(indexedDB.open(DATABASE));
  const drafts = await finished(database.transaction("documents").objectStore("documents").getAll());
  database.close();
  const unsaved = drafts.filter((draft) => unsavedPages(draft).length);
  const question = (close) => [
    element("p", {}, t("oldDraftsHelp", { names: unsaved.map((draft) => draft.name).join(", ") })),
    actions(
      button(t("later"), () => close()),
      button(t("discardThem"), () => close("discard")),
      button(t("saveThem"), () => close("save"), { class: "primary", autofocus: true }),
    ),
  ];
  const answer = unsaved.length ? await dialog(t("oldDrafts"), question) : "discard";
  if (!answer) return;
  for (const draft of answer === "save" ? unsaved : []) {
    await post("v1/documents", draft);
    for (const page of unsavedPages(draft)) await post("v1/corrections", draft, page);
    dispatchEvent(new Event("collectionchange"));
  }
  for (const draft of drafts) {
    for (const page of draft.pages) page.lines.forEach((_, at) => localStorage.removeItem(editsKey(draft, page, at)));
  }
  indexedDB.deleteDatabase(DATABASE);
}
