// The results of a search. Each hit shows the handwriting that matched.

import { report } from "./dialogs.js";
import { button, element } from "./dom.js";
import { t } from "./language.js";
import { askJson, lazyImage } from "./server.js";

const HITS_AT_ONCE = 200;
const LIKELY = 0.5;

function marked(context, text) {
  const at = context.indexOf(text);
  return at < 0 ? context : [context.slice(0, at), element("mark", {}, text), context.slice(at + text.length)];
}

function hitRow({ id, source, page, box, text, score, line, context }, signal) {
  const picture = lazyImage(`v1/pages/${id}/crop?box=${box}`, t("wordImage", { text }), signal);
  return element(
    "li",
    {},
    element(
      "a",
      { class: "hit", href: `#/page/${id}?line=${line}&box=${box}` },
      element("span", { class: "crop" }, picture),
      element("span", { class: "context", lang: "bn" }, marked(context, text)),
      element(
        "span",
        { class: "quiet" },
        `${source} · ${t("pageNumber", { n: page })}`,
        score < LIKELY && element("span", { class: "tag" }, t("possibleHit", { text })),
      ),
    ),
  );
}

export async function searchView({ parameters, signal }) {
  const words = parameters.get("q") ?? "";
  const list = element("ol", { class: "hits" });
  const count = element("p", { class: "quiet", role: "status" });
  const more = button(t("showMore"), () => showMore().then((rows) => rows[0]?.firstChild.focus(), report), {
    class: "more",
  });

  async function showMore() {
    const query = new URLSearchParams({ q: words, offset: list.children.length });
    const rows = (await askJson(`v1/search?${query}`, { signal })).hits.map((hit) => hitRow(hit, signal));
    list.append(...rows);
    more.hidden = rows.length < HITS_AT_ONCE;
    count.textContent = t(more.hidden ? "hitCount" : "manyHits", { n: list.children.length });
    return rows;
  }

  await showMore();
  const title = t("resultsFor", { words });
  const nothing = element("div", { class: "empty" }, element("h2", {}, t("noHits")), element("p", {}, t("noHitsHelp")));
  const heading = element("div", {}, element("h1", { tabindex: -1 }, title), list.children.length && count);
  const node = element(
    "div",
    { class: "sheet narrow" },
    element("div", { class: "heading" }, heading),
    list.children.length ? [list, more] : nothing,
  );
  return { title, node };
}
