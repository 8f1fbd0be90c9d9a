// Typing that the server does not have yet. It is all that the browser keeps, and it outlasts a reload or a crash.

const keyOf = (page, line) => `draft/${page}/${line}`;

/** The drafts of a page, as pairs of a line's id and `{text, revision, to, outline, rotation}`. */
export function draftsOf(page) {
  const prefix = keyOf(page, "");
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(prefix));
  return keys.map((key) => [key.slice(prefix.length), JSON.parse(localStorage.getItem(key))]);
}

/** Keep what was typed into a line, with the line's place in case a new reading of the page drops that line. */
export function keepDraft(page, { id, outline, rotation }, { text, revision, to }) {
  try {
    localStorage.setItem(keyOf(page, id), JSON.stringify({ text, revision, to, outline, rotation }));
  } catch {
    // The browser's storage is full. The text is still saved to the server, and closing the tab before then asks first.
  }
}

/** Forget a draft, unless another tab has put a different text in its place. */
export function dropDraft(page, line, text) {
  const key = keyOf(page, line);
  if (JSON.parse(localStorage.getItem(key))?.text === text) localStorage.removeItem(key);
}
