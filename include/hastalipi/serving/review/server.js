// Requests to the server.

const TRIES_WHEN_BUSY = 5;

async function ask(route, { method = "POST", draft, ...fields } = {}) {
  const body = draft && new FormData();
  body?.append("file", draft.file, draft.name);
  for (const [name, value] of Object.entries(fields)) body.append(name, JSON.stringify(value));
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  for (let tries = 1; ; tries++) {
    const response = await fetch(route, { method, body, headers }).catch(() => {
      throw new Error("The server does not answer. What you typed is kept; try again later.");
    });
    document.getElementById("unlock").hidden = response.status !== 401;
    if (response.ok) return response;
    if (response.status === 401) throw new Error(token ? "That is not the server's token." : "Give the server's token first.");
    if (response.status !== 503 || tries === TRIES_WHEN_BUSY) {
      throw new Error((await response.json().catch(() => ({}))).detail ?? `The server answered ${response.status}.`);
    }
    await new Promise((resume) => setTimeout(resume, 1000 * (response.headers.get("Retry-After") ?? 2)));
  }
}
