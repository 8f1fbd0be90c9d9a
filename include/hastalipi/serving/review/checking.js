// "Next to check": a walk through the most doubtful lines of the whole collection.

import { say } from "./dialogs.js";
import { t } from "./language.js";
import { askJson } from "./server.js";

const MOST_SKIPPED = 199; // The server gives up to 200 lines.

// The lines that were offered already. One that is still unchecked was skipped, and waits until the others are done.
let offered = [];

export async function goToNextDoubtfulLine() {
  const { lines } = await askJson(`v1/next-to-check?limit=${offered.length + 1}`);
  const links = lines.map(({ id, line }) => `#/page/${id}?line=${line}&checking`);
  offered = offered.filter((link) => links.includes(link));
  if (offered.length === links.length || offered.length >= MOST_SKIPPED) offered = [];
  const link = links.find((each) => !offered.includes(each));
  if (!link) return say(t("allChecked"));
  offered.push(link);
  location.hash = link;
}
