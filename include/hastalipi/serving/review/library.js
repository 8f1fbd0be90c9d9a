// The list of documents, and the pages of one document.

import { filePicker, isAdding } from "./adding.js";
import { confirmed, report, say } from "./dialogs.js";
import { button, element, fill, icon } from "./dom.js";
import { offerDownload } from "./download.js";
import { date, percent, t } from "./language.js";
import { ask, askJson, lazyImage } from "./server.js";

const BATCH = 48;
const REFRESH_MILLISECONDS = 3000;

// Coming back from a page shows the list as far down as it was.
let lastVisit = { count: 0, scrollY: 0 };

function progress({ checked, lines }) {
  return element("progress", { max: lines || 1, value: checked, "aria-label": t("linesChecked", { checked, lines }) });
}

function card({ link, title, facts, counts, thumbnail, stacked }) {
  const share = counts.lines ? counts.checked / counts.lines : 0;
  return element(
    "li",
    { class: "card" },
    element("div", { class: stacked ? "thumbnail stacked" : "thumbnail" }, thumbnail),
    element("h2", {}, element("a", { href: link, title }, title)),
    element("p", { class: "quiet" }, facts),
    progress(counts),
    element(
      "p",
      { class: share === 1 ? "done" : "quiet" },
      share === 1 && icon("check"),
      t("shareChecked", { share: percent(share) }),
    ),
  );
}

function heading(title, facts, counts, ...tools) {
  return element(
    "div",
    { class: "heading" },
    element("div", {}, element("h1", { tabindex: -1 }, title), element("p", { class: "quiet" }, facts)),
    element("div", { class: "overall" }, element("p", { class: "quiet" }, t("linesChecked", counts)), progress(counts)),
    tools.length && element("div", { class: "tools" }, tools),
  );
}

function whatIsKept(model) {
  const fact = (key) => element("div", {}, element("h2", {}, t(`${key}Title`)), element("p", {}, t(key)));
  return element(
    "div",
    { class: "kept" },
    ["kept", "learnt", "removed"].map(fact),
    element("p", { class: "model" }, t("modelInUse"), " ", element("strong", { id: "model" }, model)),
  );
}

function welcome() {
  return element(
    "div",
    { class: "empty welcome" },
    element("img", { src: "assets/icon.svg", alt: "" }),
    element("h1", { tabindex: -1 }, t("welcome")),
    element("p", {}, t("welcomeHelp")),
    filePicker(t("chooseFiles"), "add", { multiple: true }),
  );
}

function damagedRecords(problems) {
  const items = problems.map((sentence) => element("li", { lang: "en" }, sentence));
  return element(
    "details",
    { class: "warning" },
    element("summary", {}, t("damagedRecords")),
    element("ul", {}, items),
  );
}

export async function libraryView({ signal }) {
  const thumbnails = new Map(); // They are kept, so that the list does not flicker when it is drawn again.
  const documentCard = ({ id, source, first_page: first, pages, added, ...counts }) => {
    if (!thumbnails.has(first)) thumbnails.set(first, lazyImage(`v1/pages/${first}/thumbnail`, "", signal));
    return card({
      link: pages > 1 ? `#/document/${id}` : `#/page/${first}`,
      title: source,
      facts: `${t("pageCount", { n: pages })} · ${date(added)}`,
      counts,
      thumbnail: thumbnails.get(first),
      stacked: pages > 1,
    });
  };
  const fetchBatch = (offset) => askJson(`v1/documents?offset=${offset}&limit=${BATCH}`, { signal });
  const content = element("div");
  const list = element("ul", { class: "cards" });
  const more = button(t("showMore"), () => showMore().then((link) => link?.focus(), report), { class: "more" });
  let shown = "";

  async function showMore() {
    const { documents, totals } = await fetchBatch(list.children.length);
    const cards = documents.map(documentCard);
    list.append(...cards);
    more.hidden = list.children.length >= totals.documents;
    return cards[0]?.querySelector("a");
  }

  async function refresh() {
    const answer = await fetchBatch(0);
    if (shown === JSON.stringify(answer) || list.children.length > BATCH) return;
    shown = JSON.stringify(answer);
    const { documents, totals, problems } = answer;
    const facts = `${t("documentCount", { n: totals.documents })} · ${t("pageCount", { n: totals.pages })}`;
    more.hidden = documents.length >= totals.documents;
    fill(
      content,
      documents.length ? heading(t("collection"), facts, totals) : welcome(),
      problems.length && damagedRecords(problems),
      documents.length && [fill(list, documents.map(documentCard)), more],
    );
  }

  const [{ model }] = await Promise.all([askJson("healthz", { signal }), refresh()]);
  while (!more.hidden && list.children.length < lastVisit.count && (await showMore()));
  const timer = setInterval(() => isAdding() && refresh().catch(report), REFRESH_MILLISECONDS);
  signal.addEventListener("abort", () => clearInterval(timer));
  addEventListener("collectionchange", () => refresh().catch(report), { signal });
  return {
    title: t("collection"),
    node: element("div", { class: "sheet" }, content, whatIsKept(model)),
    shown: () => scrollTo(0, lastVisit.scrollY),
    mayLeave() {
      lastVisit = { count: list.children.length, scrollY };
      return true;
    },
  };
}

/** Ask, and then remove a document or a page. Gives whether it was removed. */
export async function removeAfterAsking(route, name) {
  if (!(await confirmed(t("removeQuestion", { name }), t("removeWarning"), t("remove")))) return false;
  await ask(route, { method: "DELETE" });
  say(t("wasRemoved", { name }));
  return true;
}

export async function documentView({ id, signal }) {
  const route = `v1/documents/${id}`;
  const { source, pages } = await askJson(route, { signal });
  const sum = (key) => pages.reduce((total, page) => total + page[key], 0);
  const remove = async () => {
    if (await removeAfterAsking(route, source)) location.hash = "#/";
  };
  const pageCard = (page) =>
    card({
      link: `#/page/${page.id}`,
      title: t("pageNumber", { n: page.number }),
      facts: page.model ? t("readBy", page) : t("readerUnknown"),
      counts: page,
      thumbnail: lazyImage(`v1/pages/${page.id}/thumbnail`, "", signal),
    });
  const node = element(
    "div",
    { class: "sheet" },
    element("a", { class: "crumb", href: "#/" }, icon("back"), t("collection")),
    heading(
      source,
      t("pageCount", { n: pages.length }),
      { checked: sum("checked"), lines: sum("lines") },
      button(t("download"), () => offerDownload({ id, source, pages }), { icon: "download" }),
      button(t("removeDocument"), () => remove().catch(report), { icon: "trash" }),
    ),
    element("ul", { class: "cards" }, pages.map(pageCard)),
  );
  return { title: source, node };
}
