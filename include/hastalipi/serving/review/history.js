// The dialog that lists a line's earlier texts.

import { actions, dialog } from "./dialogs.js";
import { button, element } from "./dom.js";
import { moment, t } from "./language.js";
import { askJson } from "./server.js";

/** Show a line's history, newest first. Gives the revision that the person wants back, if any. */
export async function chooseFromHistory(pageId, lineId) {
  const { history } = await askJson(`v1/pages/${pageId}/lines/${lineId}/history`);
  const entry =
    (close) =>
    ({ text, status, model, changed, revision }, at) =>
      element(
        "li",
        { class: "spread" },
        element(
          "div",
          {},
          element(status === "deleted" ? "del" : "p", { lang: "bn" }, text),
          element(
            "p",
            { class: "quiet" },
            `${status === "read" && model ? t("readBy", { model }) : t(status)} · ${moment(changed)}`,
          ),
        ),
        at ? button(t("restore"), () => close(revision)) : element("span", { class: "tag" }, t("current")),
      );
  return dialog(t("history"), (close) => [
    element("ol", { class: "history" }, history.map(entry(close))),
    actions(button(t("close"), () => close(), { autofocus: true })),
  ]);
}
