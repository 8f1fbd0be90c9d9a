// Adding files to the collection, one after another, with a panel that shows how far that has come.

import { say } from "./dialogs.js";
import { button, element, fill, icon } from "./dom.js";
import { t } from "./language.js";
import { askJson } from "./server.js";

const TRIES_WHEN_BUSY = 5;
const BUSY_MILLISECONDS = 2000;

let batch = null;
let inputCount = 0;
addEventListener("input", (event) => (inputCount += event.target.type !== "file"));

export const isAdding = () => batch !== null;

async function upload(file, signal) {
  const body = new FormData();
  body.append("file", file, file.name);
  for (let tries = 1; ; tries++) {
    try {
      return await askJson("v1/documents", { method: "POST", body, signal });
    } catch (error) {
      if (error.status !== 503 || tries === TRIES_WHEN_BUSY) throw error;
      await new Promise((resume) => setTimeout(resume, BUSY_MILLISECONDS));
    }
  }
}

function showPanel({ files, added, failures, controller }, reading) {
  const panel = document.getElementById("uploads");
  panel.hidden = !reading && !failures.length;
  fill(
    panel,
    element(
      "div",
      { class: "spread" },
      element("strong", {}, t("uploadsDone", { done: added.length, n: files.length })),
      reading ? button(t("stop"), () => controller.abort()) : button(t("close"), () => (panel.hidden = true)),
    ),
    reading &&
      element("progress", {
        "aria-label": t("uploads"),
        max: files.length,
        value: added.length + failures.length || null,
      }),
    reading && element("p", { role: "status" }, t("reading", { name: reading.name })),
    failures.length &&
      element(
        "div",
        { role: "alert" },
        failures.map((text) => element("p", { class: "error" }, text)),
      ),
  );
}

/** Add files. Those that come while others are being read join the same batch. */
export async function addFiles(files) {
  if (batch) return void batch.files.push(...files);
  const own = (batch = { files: [...files], added: [], failures: [], controller: new AbortController() });
  const before = { hash: location.hash, inputCount };
  for (const file of own.files) {
    showPanel(own, file);
    try {
      own.added.push(await upload(file, own.controller.signal));
    } catch (error) {
      own.failures.push(own.controller.signal.aborted ? t("stopped") : `${file.name}: ${error.message}`);
    }
    dispatchEvent(new Event("collectionchange"));
    if (own.controller.signal.aborted) break;
  }
  batch = null;
  showPanel(own, null);
  const [first] = own.added;
  const isSingle = own.files.length === 1 && first;
  if (isSingle && !first.new_pages) say(t("alreadyThere", { name: own.files[0].name }));
  else if (!own.failures.length) say(t("uploadsDone", { done: own.added.length, n: own.files.length }));
  // A single file is opened, unless the person has turned to something else while it was read.
  if (isSingle && before.hash === location.hash && before.inputCount === inputCount)
    location.hash = `#/page/${first.pages[0]}`;
}

/** A button that chooses files and adds them. It sets no filter, since the server knows images by their content. */
export function filePicker(label, iconName, attributes) {
  const onchange = ({ target }) => {
    const files = [...target.files];
    target.value = "";
    if (files.length) addFiles(files);
  };
  const input = element("input", { type: "file", class: "unseen", onchange, ...attributes });
  return element("label", { class: `button picker ${iconName}` }, icon(iconName), element("span", {}, label), input);
}

/** Call `onFiles` with the files that are dropped anywhere on the page. */
export function watchDrops(onFiles) {
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover");
      if (name === "drop") onFiles([...event.dataTransfer.files]);
    });
  }
}
