// Requests to the server, and the token that they carry.

import { actions, dialog } from "./dialogs.js";
import { element } from "./dom.js";
import { t, translated } from "./language.js";

/** A request that failed. `status` is 0 if there was no answer, and `body` is the JSON of the answer. */
export class ServerError extends Error {
  constructor(message, status = 0, body = {}) {
    super(message);
    Object.assign(this, { status, body });
  }
}

// A header can hold only bytes, and `fetch` throws on anything else, so the token is sent as its UTF-8.
function authorization(token) {
  const bytes = new TextEncoder().encode(token.replace(/\p{Cc}/gu, ""));
  return bytes.length ? { Authorization: `Bearer ${String.fromCharCode(...bytes)}` } : {};
}

function tokenForm(close) {
  const field = element("input", { id: "token", type: "password", autocomplete: "current-password", required: true });
  const message = element("p", { class: "error", role: "alert" });
  const onsubmit = async (event) => {
    event.preventDefault();
    const token = field.value.trim();
    const response = await fetch("./", { method: "HEAD", headers: authorization(token) }).catch(() => null);
    if (response?.ok) {
      sessionStorage.setItem("token", token);
      close();
    } else {
      message.textContent = t(
        !response ? "noAnswer" : /\p{Script=Bengali}/u.test(token) ? "wrongKeyboard" : "wrongToken",
      );
      field.select();
    }
  };
  return element(
    "form",
    { id: "unlock", onsubmit },
    element("p", {}, t("lockedHelp")),
    element("label", { for: "token" }, t("token")),
    field,
    message,
    actions(element("button", { class: "primary" }, t("unlock"))),
  );
}

// All requests that meet the lock wait for the same dialog.
let unlocking = null;
function unlocked() {
  unlocking ??= dialog(t("locked"), tokenForm, { dismissible: false }).finally(() => (unlocking = null));
  return unlocking;
}

/** Send a request and give its response, or throw a `ServerError`. `json` is sent as the body. */
export async function ask(route, { json, ...options } = {}) {
  const token = sessionStorage.getItem("token") ?? "";
  const headers = { ...authorization(token), ...(json && { "Content-Type": "application/json" }) };
  const response = await fetch(route, { body: json && JSON.stringify(json), ...options, headers }).catch((error) => {
    throw error.name === "AbortError" ? error : new ServerError(t("noAnswer"));
  });
  if (response.ok) return response;
  const { status } = response;
  if (status === 401) {
    if (token === (sessionStorage.getItem("token") ?? "")) await unlocked();
    return ask(route, { json, ...options });
  }
  const body = await response.json().catch(() => ({}));
  const message =
    status === 404 ? t("notFound") : body.detail ? translated(body.detail) : t("serverStatus", { status });
  throw new ServerError(message, status, body);
}

export async function askJson(route, options) {
  return (await ask(route, options)).json();
}

/** Load an image into an `img`. It is fetched here because an `img` cannot send the token. */
export async function loadImage(image, route, signal) {
  image.src = URL.createObjectURL(await (await ask(route, { signal })).blob());
  signal.addEventListener("abort", () => URL.revokeObjectURL(image.src));
  await image.decode();
  return image;
}

/** An `img` that is loaded once it comes near the window, and freed when `signal` ends its view. */
export function lazyImage(route, alt, signal) {
  const image = element("img", { alt, class: "pending" });
  const observer = new IntersectionObserver(
    (entries) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      // If it fails, the empty frame stays, and the text beside it is still of use.
      loadImage(image, route, signal).then(
        () => image.classList.remove("pending"),
        () => {},
      );
    },
    { rootMargin: "300px" },
  );
  observer.observe(image);
  signal.addEventListener("abort", () => observer.disconnect());
  return image;
}
