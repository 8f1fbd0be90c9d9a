// The open documents, the buttons and the keys.

const SUFFIXES = { text: "txt", json: "json", hocr: "hocr", alto: "alto.xml", page: "page.xml", pdf: "pdf" };
const byId = (id) => document.getElementById(id);
let open = [];

const allPages = () => open.flatMap((each) => each.pages);
const allLines = () => allPages().flatMap((page) => page.lines);
const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

function say(text, failed = false) {
  Object.assign(byId("status"), { textContent: text, className: failed ? "failed" : "" });
}

// Actions run one after another, so that a later save cannot overtake an earlier one.
let lastAction = Promise.resolve();
function act(action) {
  lastAction = lastAction.then(action).catch((error) => say(error.message, true));
}

function showUnsaved() {
  const count = allLines().filter((line) => line.unsaved).length;
  Object.assign(byId("save"), { disabled: !count, textContent: count ? `Save ${counted(count, "line")}` : "Save" });
}

async function showModel() {
  byId("model").textContent = (await (await fetch("healthz")).json()).model;
}

function sentPage({ reading }, lines) {
  return { page: reading.page, rotation: reading.rotation, lines };
}

// One request for each line that is refused, so that the others are saved and the message names the right one.
async function savePage(page, lines) {
  const texts = lines.map((line) => line.correction);
  try {
    await ask("v1/corrections", { draft: page.draft, page: sentPage(page, lines.map((line, at) => line.sent(texts[at] ?? ""))) });
  } catch (error) {
    const refused = lines[/^Line (\d+)/.exec(error.message)?.[1] - 1];
    if (!refused) throw error;
    if (lines.length > 1) await savePage(page, lines.filter((line) => line !== refused));
    refused.field.focus();
    throw new Error(error.message.replace(/^Line \d+/, refused.field.ariaLabel));
  }
  lines.forEach((line, at) => line.change({ saved: texts[at] }));
}

async function save() {
  const count = allLines().filter((line) => line.unsaved).length;
  for (const page of allPages()) {
    const lines = page.lines.filter((line) => line.unsaved);
    if (lines.length) await savePage(page, lines);
  }
  say(count ? `Saved ${counted(count, "line")}.` : "There is nothing new to save.");
}

async function withdraw(page, line) {
  if (line.edits.saved !== null) await ask("v1/corrections", { draft: page.draft, page: sentPage(page, [line.sent("")]) });
  line.forget();
  say("The correction is withdrawn.");
}

async function download({ draft, pages }, format) {
  const kept = (page) => page.lines.filter((line) => !line.edits.deleted).map((line) => line.sent(line.edits.text));
  const sent = pages.map((page) => sentPage(page, kept(page)));
  for (const part of format === "page" ? sent.map((page) => [page]) : [sent]) {
    const file = await (await ask(`v1/export?format=${format}`, { draft, pages: part })).blob();
    const name = draft.name.replace(/\.[^.]*$/, "") + (part.length < sent.length ? `-page${part[0].page}` : "");
    const link = Object.assign(element("a", ""), { href: URL.createObjectURL(file), download: `${name}.${SUFFIXES[format]}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}

async function close(shown) {
  const lines = shown.pages.flatMap((page) => page.lines);
  if (lines.some((line) => line.unsaved) && !confirm(`Close ${shown.draft.name} and lose what is not saved?`)) return;
  open = open.filter((each) => each !== shown);
  shown.node.remove();
  showUnsaved();
  await drafts.remove(shown.draft.key, lines.map((line) => line.key));
}

function show(draft) {
  const shown = { draft, node: fromTemplate("document"), pages: [] };
  shown.node.querySelector("h2").textContent = draft.name;
  shown.node.querySelector(".download").onclick = () => act(() => download(shown, shown.node.querySelector("select").value));
  shown.node.querySelector(".close").onclick = () => act(() => close(shown));
  for (const reading of draft.pages) {
    const page = { draft, reading };
    const place = draft.pages.length > 1 ? ` of page ${reading.page}` : "";
    page.lines = reading.lines.map((line, at) => new Line(
      line, `${draft.key}/${reading.page}/${at}`, `Line ${at + 1}${place}`, showUnsaved, (own) => act(() => withdraw(page, own)),
    ));
    const warnings = reading.lines.length || reading.warnings.length ? reading.warnings : ["No writing was found."];
    if (place) shown.node.append(element("h3", `Page ${reading.page}`));
    shown.node.append(...warnings.map((warning) => element("p", warning, "warning")), ...page.lines.map((line) => line.node));
    shown.pages.push(page);
  }
  open.push(shown);
  byId("documents").append(shown.node);
  showUnsaved();
  return shown;
}

async function add(files) {
  const troubles = [];
  let first;
  for (const file of files) {
    say(`Reading ${file.name}…`);
    try {
      // A copy, since the browser's handle on a file fails once that is moved.
      const draft = { name: file.name, file: new Blob([await file.arrayBuffer()]), added: Date.now() };
      const { model, pages } = await (await ask("v1/review", { draft })).json();
      Object.assign(draft, { key: pages[0].id, pages });
      byId("model").textContent = model;
      if (open.some((each) => each.draft.key === draft.key)) throw new Error("It is open already.");
      const shown = show(draft);
      first ??= shown.pages.flatMap((page) => page.lines)[0];
      await drafts.add(draft).catch(() => troubles.push(`${file.name}: The browser cannot keep it over a reload.`));
    } catch (error) {
      troubles.push(`${file.name}: ${error.message}`);
    }
  }
  say(troubles.join("\n"), true);
  if (first && matchMedia("(pointer: fine)").matches) goTo(allLines().slice(allLines().indexOf(first)), true);
}

function goTo(lines, skipSureLines) {
  const line = (skipSureLines && lines.find((each) => each.doubts.length)) || lines.find((each) => !each.edits.deleted);
  line?.select(line.doubts[0] ?? { start: 0, end: 0 });
}

function goToNextDoubt(line, backwards) {
  const lines = allLines();
  const { selectionStart, selectionEnd } = line.field;
  const here = lines.indexOf(line);
  const ahead = lines.flatMap((each, at) => each.doubts
    .filter(({ start, end }) => (at === here ? (backwards ? end <= selectionStart : start >= selectionEnd) : at < here === backwards))
    .map((doubt) => [each, doubt]));
  const [next, doubt] = ahead.at(backwards ? -1 : 0) ?? [];
  next?.select(doubt);
  return Boolean(next);
}

// Returns whether the key was used. Codes are compared where a Bangla layout gives another character.
function onKey(event) {
  if ((event.ctrlKey || event.metaKey) && !event.altKey && event.code === "KeyS") {
    act(save);
    return true;
  }
  const lines = allLines();
  const line = lines.find((each) => each.field === event.target);
  if (!line || event.ctrlKey || event.metaKey) return false;
  const alternative = event.altKey && line.doubtAtCaret?.alternatives[/^Digit(\d)$/.exec(event.code)?.[1] - 1];
  if (event.key === "Tab") return goToNextDoubt(line, event.shiftKey);
  if (event.key === "Escape") {
    line.part(".bar > button:not([hidden])").focus();
  } else if (alternative) {
    line.take(line.doubtAtCaret, alternative);
  } else if (event.key === "Enter" || (event.altKey && event.key === "Delete")) {
    event.key === "Enter" ? line.confirm() : line.change({ deleted: true });
    goTo(lines.slice(lines.indexOf(line) + 1), false);
  } else {
    return false;
  }
  return true;
}

addEventListener("keydown", (event) => {
  // While an input method composes, Enter, Tab and the digits are its own.
  if (!event.isComposing && event.keyCode !== 229 && onKey(event)) event.preventDefault();
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    const files = [...event.dataTransfer.files];
    if (name === "drop") act(() => add(files));
  });
}
for (const input of [byId("files"), byId("camera")]) {
  input.onchange = () => {
    const files = [...input.files];
    act(() => add(files).finally(() => (input.value = "")));
  };
}
byId("save").onclick = () => act(save);
byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  act(() => ask("./", { method: "HEAD" }).then(() => say("")));
};

act(async () => (await drafts.documents().catch(() => [])).forEach(show));
act(showModel);
act(() => ask("./", { method: "HEAD" }));
