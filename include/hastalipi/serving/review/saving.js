// An open page: what the server has, what was typed over it, and the requests that bring the two together.

import { draftsOf, dropDraft, keepDraft } from "./drafts.js";
import { t, translated } from "./language.js";
import { askJson } from "./server.js";

const PAUSE_MILLISECONDS = 700;
const RETRY_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 10_000;
const TIMEOUT_MILLISECONDS = 30_000;

// A request that hangs would hold up all later saves, and never show that they have failed.
const patience = () => AbortSignal.timeout(TIMEOUT_MILLISECONDS);
const normal = (text) => text.normalize().trim().split(/\s+/).join(" ");

/**
 * Requests go one at a time, so that a later save cannot overtake an earlier one. The event `change` says that there
 * is something new to show, and `foreign` names in its `detail` a line that someone else has changed.
 */
export class OpenPage extends EventTarget {
  /** The unsaved text of each line: `{text, revision}`, with `to` if it restores a revision and `trouble` if refused. */
  typed;
  /** The error of the last save, if that never reached the store. */
  failure = null;
  // The server trims and normalizes a text. The field keeps it as it was typed, or the caret would jump on each save.
  #asTyped = new Map();
  // Each line as it last was while untouched, so that typing a letter and erasing it does not confirm the line.
  #untouched = new Map();
  #queue = Promise.resolve();
  #timer;
  #signal;

  constructor(page, signal) {
    super();
    this.#signal = signal;
    const drafts = draftsOf(page.id);
    this.typed = new Map(drafts.map(([id, { text, revision, to }]) => [id, { text, revision, to }]));
    this.#adopt(
      page,
      [],
      drafts.map(([id, draft]) => ({ id, ...draft, words: [] })),
    );
    const poll = setInterval(() => document.hidden || this.refresh(), POLL_MILLISECONDS);
    addEventListener("focus", () => this.refresh(), { signal });
    signal.addEventListener("abort", () => {
      clearInterval(poll);
      clearTimeout(this.#timer);
      this.save(); // Typing may have gone on while the next view was loading.
    });
  }

  line(id) {
    return this.page.lines.find((line) => line.id === id);
  }

  /** The lines in reading order. A deleted one is left out, unless something was typed into it. */
  get lines() {
    return this.page.lines.filter((line) => line.status !== "deleted" || this.typed.has(line.id));
  }

  textOf(id) {
    const { text, revision } = this.line(id);
    const own = this.#asTyped.get(id);
    return this.typed.get(id)?.text ?? (own?.revision === revision ? own.text : text);
  }

  /** Note a line's new text, and save it after a pause. `to` is the revision that has this text, when undoing. */
  type(id, text, { to, composing = false } = {}) {
    const untouched = this.#untouched.get(id);
    this.#note(id, text, to ?? (untouched && normal(text) === untouched.text ? untouched.revision : undefined));
    clearTimeout(this.#timer);
    // Half a syllable from an input method is not a text yet.
    if (!composing) this.#timer = setTimeout(() => this.save({ evenEmpty: false }), PAUSE_MILLISECONDS);
  }

  /** Say that a line's text is right as it is shown. */
  confirm(id) {
    this.#untouched.delete(id);
    this.#note(id, this.textOf(id));
    return this.save();
  }

  /** After a conflict, save what was typed over the other person's change. */
  keepMine(id) {
    this.typed.set(id, { text: this.textOf(id), revision: this.line(id).revision, addsLine: this.line(id).isLost });
    return this.save();
  }

  /** Drop what was typed into a line, which then shows what the server has. */
  discard(id) {
    dropDraft(this.page.id, id, this.typed.get(id)?.text);
    this.typed.delete(id);
    if (!this.typed.size) this.failure = null;
    this.#changed();
  }

  /** Save all that was typed. A line that is empty may be about to get new text, so a pause alone does not send it. */
  save({ evenEmpty = true } = {}) {
    return this.#inTurn(() => this.#saveTyped(evenEmpty));
  }

  /**
   * Save what was typed, and then some edits of the page's structure, all or none. `makeEdits` is called only then, so
   * that it sees the latest revisions. Gives the page's revisions `before` and `after`, or throws.
   */
  edit(makeEdits) {
    return this.#inTurn(async () => {
      await this.#saveTyped(true);
      const edits = makeEdits();
      const ids = edits.flatMap((edit) => [edit.line, edit.other, edit.new_line]).filter(Boolean);
      const [before, earlier] = [this.page.revision, this.page.lines.filter(({ id }) => ids.includes(id))];
      const { page, refused } = await this.#send(edits, true);
      if (!refused.length) ids.forEach((id) => this.#untouched.delete(id));
      this.#adopt(page, refused.length ? [] : ids);
      // Typing that went on meanwhile follows this edit, unless the edit changed the text under it.
      for (const line of refused.length ? [] : earlier) {
        const [entry, { text, revision }] = [this.typed.get(line.id), this.line(line.id)];
        if (entry?.revision === line.revision && text === line.text) entry.revision = revision;
      }
      this.#changed();
      if (refused.length) throw new Error(refused[0].conflict ? t("changedMeanwhile") : translated(refused[0].message));
      return { before, after: page.revision };
    });
  }

  /** Show what others have saved. If the server cannot be reached, the next save will say so. */
  refresh() {
    return this.#inTurn(async () => {
      const page = await askJson(`v1/pages/${this.page.id}`, { signal: patience() }).catch(() => null);
      if (!page || page.revision === this.page.revision) return;
      this.#adopt(page, []);
      this.#changed();
    });
  }

  #note(id, text, to) {
    const earlier = this.typed.get(id);
    const trouble = earlier?.trouble?.conflict ? earlier.trouble : undefined; // A conflict needs an answer, not a retry.
    const entry = { text, revision: earlier?.revision ?? this.line(id).revision, to, trouble };
    this.typed.set(id, entry);
    keepDraft(this.page.id, this.line(id), entry);
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }

  #inTurn(work) {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  #adopt(page, ownLines, knownLines = this.page.lines) {
    for (const line of page.lines) {
      const earlier = this.page && this.line(line.id);
      if (earlier && earlier.revision !== line.revision && !ownLines.includes(line.id)) {
        this.#untouched.delete(line.id);
        this.dispatchEvent(new CustomEvent("foreign", { detail: line.id }));
      }
      if (line.status === "read") this.#untouched.set(line.id, line);
    }
    // A new reading of the page may have dropped a line that is being typed into. It stays until that is settled.
    const lost = knownLines.filter(({ id }) => this.typed.has(id) && !page.lines.some((line) => line.id === id));
    this.page = {
      ...page,
      lines: [...page.lines, ...lost.map((line) => ({ ...line, status: "deleted", isLost: true }))],
    };
  }

  async #send(edits, atomic) {
    try {
      return await askJson(`v1/pages/${this.page.id}`, {
        method: "PATCH",
        json: { edits, atomic },
        signal: patience(),
      });
    } catch (error) {
      if (error.body?.refused) return error.body;
      throw error;
    }
  }

  async #saveTyped(evenEmpty) {
    const waiting = [...this.typed].filter(([, entry]) => !entry.trouble);
    const isEmpty = ([, entry]) => !entry.text.trim() && entry.to === undefined;
    if (evenEmpty) waiting.filter(isEmpty).forEach(([, entry]) => (entry.trouble = { message: t("emptyLine") }));
    const sent = waiting.filter((each) => !isEmpty(each));
    const edits = sent.map(([line, { text, revision, to, addsLine }]) => {
      if (addsLine) return { op: "add", line, text, outline: this.line(line).outline };
      return to === undefined ? { op: "correct", line, revision, text } : { op: "restore", line, revision, to };
    });
    try {
      if (sent.length) this.#settle(sent, await this.#send(edits, false));
      this.failure = null;
    } catch (error) {
      this.failure = error;
      clearTimeout(this.#timer);
      if (!this.#signal.aborted) this.#timer = setTimeout(() => this.save({ evenEmpty: false }), RETRY_MILLISECONDS);
    }
    this.#changed();
  }

  #settle(sent, { page, refused }) {
    const refusals = new Map(refused.map((refusal) => [refusal.line, refusal]));
    this.#adopt(
      page,
      sent.map(([id]) => id).filter((id) => !refusals.has(id)),
    );
    for (const [id, entry] of sent) {
      const [latest, refusal, { revision }] = [this.typed.get(id), refusals.get(id), this.line(id)];
      if (refusal) {
        const trouble = { conflict: refusal.conflict, message: translated(refusal.message) };
        if (latest && (latest === entry || refusal.conflict)) latest.trouble = trouble;
      } else if (latest === entry) {
        this.#asTyped.set(id, { text: entry.text, revision });
        dropDraft(page.id, id, entry.text);
        this.typed.delete(id);
      } else if (latest) {
        latest.revision = revision; // More was typed while this was on its way.
        keepDraft(page.id, this.line(id), latest);
      }
    }
  }
}
