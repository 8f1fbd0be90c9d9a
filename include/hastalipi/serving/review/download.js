// Downloading a document or a page, with its corrections, in any output format.

import { actions, dialog, report, say } from "./dialogs.js";
import { button, element } from "./dom.js";
import { t, translated } from "./language.js";
import { ask } from "./server.js";

const MOST_WARNINGS = 3;
const URL_LIFE_MILLISECONDS = 60_000;

const formats = () => ({
  docx: [t("formatDocx"), ".docx"],
  text: [t("formatText"), ".txt"],
  pdf: [t("formatPdf"), ".pdf"],
  xlsx: [t("formatXlsx"), ".xlsx"],
  csv: [t("formatCsv"), ".csv"],
  json: ["JSON", ".json"],
  page: ["PAGE XML", ".page.xml"],
  alto: ["ALTO", ".alto.xml"],
  hocr: ["hOCR", ".hocr"],
});

function choice(name, value, label, checked, type = "radio") {
  return element("label", { class: "choice" }, element("input", { type, name, value, checked }), label);
}

function optionsForm(close, mayChoosePage, hasUnsaved) {
  const last = localStorage.getItem("format") ?? "docx";
  const group = (legend, choices) => element("fieldset", {}, element("legend", {}, legend), choices);
  const paragraphs = choice("paragraphs", "true", t("joinParagraphs"), false, "checkbox");
  const onsubmit = (event) => {
    event.preventDefault();
    close(Object.fromEntries(new FormData(form)));
  };
  // Only plain text has the choice. A Word file always has paragraphs, and the other formats keep their lines.
  const onchange = () => (paragraphs.firstChild.disabled = form.elements.format.value !== "text");
  const form = element(
    "form",
    { onsubmit, onchange },
    element("p", { class: hasUnsaved && "error" }, t(hasUnsaved ? "downloadUnsaved" : "downloadHelp")),
    group(
      t("format"),
      Object.entries(formats()).map(([value, [label]]) => choice("format", value, label, value === last)),
    ),
    mayChoosePage &&
      group(t("extent"), [choice("extent", "all", t("wholeDocument"), true), choice("extent", "page", t("thisPage"))]),
    paragraphs,
    actions(
      button(t("cancel"), () => close()),
      element("button", { class: "primary" }, t("download")),
    ),
  );
  onchange();
  return form;
}

/** Fetch a file and hand it to the browser. Gives the server's warnings about it. */
async function saveFile(route, name) {
  const response = await ask(route);
  const link = element("a", { href: URL.createObjectURL(await response.blob()), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), URL_LIFE_MILLISECONDS);
  return JSON.parse(response.headers.get("Hastalipi-Warnings") ?? "[]");
}

/** Ask for a format and download the document, or only `page` if the person chooses that. */
export async function offerDownload({ id, source, pages }, page = null, hasUnsaved = false) {
  const chosen = await dialog(t("download"), (close) => optionsForm(close, page && pages.length > 1, hasUnsaved));
  if (!chosen) return;
  const { format, extent, paragraphs = false } = chosen;
  localStorage.setItem("format", format);
  const query = new URLSearchParams({ format, paragraphs });
  const stem = source
    .split("/")
    .at(-1)
    .replace(/\.[^.]*$/, "");
  const suffix = formats()[format][1];
  // PAGE XML holds one page, so a document comes as a file for each.
  const singly = extent === "page" ? [page] : format === "page" && pages.length > 1 ? pages : [];
  const files = singly.length
    ? singly.map((each) => [`v1/pages/${each.id}/export?${query}`, `${stem}-page${each.number}${suffix}`])
    : [[`v1/documents/${id}/export?${query}`, stem + suffix]];
  say(t("preparing"));
  try {
    const warnings = [];
    for (const [route, name] of files) warnings.push(...(await saveFile(route, name)));
    say([...new Set(warnings.map(translated))].slice(0, MOST_WARNINGS).join("\n"), true);
  } catch (error) {
    report(error);
  }
}
