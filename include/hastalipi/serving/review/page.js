// The entry point: the masthead, and the view that the address names.

import { addFiles, filePicker, isAdding, watchDrops } from "./adding.js";
import { goToNextDoubtfulLine } from "./checking.js";
import { report } from "./dialogs.js";
import { button, element, fill, icon } from "./dom.js";
import { editorView } from "./editor.js";
import { language, switchLanguage, t } from "./language.js";
import { documentView, libraryView } from "./library.js";
import { offerOldDrafts } from "./old-drafts.js";
import { searchView } from "./search.js";

// A view is an async function of the address. It gives its `title` and its `node`, and may give `shown`, which is
// called once the node is in the document, and `mayLeave`. The `signal` tells it when it has been replaced.
const VIEWS = { "": libraryView, document: documentView, page: editorView, search: searchView };

let current = { hash: null, view: null, controller: new AbortController() };
let latestNavigation = 0;

function searchForm() {
  const field = element("input", {
    id: "query",
    type: "search",
    "aria-label": t("search"),
    placeholder: t("searchHint"),
  });
  const onsubmit = (event) => {
    event.preventDefault();
    const words = field.value.trim();
    const hash = words ? `#/search?${new URLSearchParams({ q: words })}` : "#/";
    if (hash === location.hash) navigate();
    else location.hash = hash;
  };
  return element("form", { role: "search", onsubmit }, icon("search"), field);
}

function showMasthead() {
  const other = language === "bn" ? { name: "English", lang: "en" } : { name: "বাংলা", lang: "bn" };
  const changeLanguage = () => {
    switchLanguage();
    showMasthead();
    document.getElementById("language").focus();
    show(); // Typing that is not saved comes back from its draft.
  };
  document.documentElement.lang = language;
  document.getElementById("notices").ariaLabel = t("notices");
  fill(
    document.getElementById("masthead"),
    element("a", { class: "brand", href: "#/" }, element("img", { src: "assets/icon.svg", alt: "" }), t("product")),
    searchForm(),
    button(t("nextToCheck"), () => goToNextDoubtfulLine().catch(report), {
      icon: "target",
      id: "next",
      title: "Alt+N",
    }),
    filePicker(t("takePhoto"), "camera", { id: "camera", accept: "image/*", capture: "environment" }),
    filePicker(t("addPages"), "add", { id: "files", multiple: true }),
    button(other.name, changeLanguage, { id: "language", lang: other.lang }),
  );
}

function failureView(error) {
  const node = element(
    "div",
    { class: "sheet empty" },
    element("h1", { tabindex: -1 }, t("cannotShow")),
    element("p", {}, error.message),
    error.status === 404 ? element("a", { class: "button", href: "#/" }, t("goBack")) : button(t("tryAgain"), show),
  );
  return { title: t("cannotShow"), node };
}

async function show() {
  const navigation = ++latestNavigation;
  const { hash } = location;
  const [path, query] = hash.replace(/^#\/?/, "").split("?");
  const [name, id = ""] = path.split("/");
  const parameters = new URLSearchParams(query);
  const controller = new AbortController();
  const main = document.getElementById("view");
  main.ariaBusy = "true";
  const open = Object.hasOwn(VIEWS, name) ? VIEWS[name] : libraryView;
  const view = await open({ id: encodeURIComponent(id), parameters, signal: controller.signal }).catch(failureView);
  if (navigation !== latestNavigation) return controller.abort();
  const moved = current.hash !== null && current.hash !== hash;
  current.controller.abort();
  current = { hash, view, controller };
  document.title = `${view.title} – ${t("product")}`;
  document.getElementById("query").value = parameters.get("q") ?? "";
  fill(main, view.node).ariaBusy = null;
  if (moved) {
    scrollTo(0, 0);
    if (name !== "search") main.querySelector("h1").focus({ preventScroll: true });
  }
  view.shown?.();
}

async function navigate() {
  if (await (current.view?.mayLeave?.() ?? true)) await show();
  else history.pushState(null, "", current.hash);
}

addEventListener("hashchange", navigate);
addEventListener("beforeunload", (event) => isAdding() && event.preventDefault());
addEventListener("keydown", (event) => {
  if (document.querySelector("dialog") || event.ctrlKey || event.metaKey) return;
  // Keys are known by their place, since a Bangla layout gives other characters.
  if (event.altKey && event.code === "KeyN") goToNextDoubtfulLine().catch(report);
  else if (event.altKey && event.code === "KeyS") document.getElementById("query").select();
  else return;
  event.preventDefault();
});

watchDrops(addFiles);
showMasthead();
await show();
offerOldDrafts().catch(report);
