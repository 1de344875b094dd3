import { byId } from "../common/dom.js";

const TIMEOUT_MS = 30_000;

// A read-only link carries its token. It is taken out of the address, where others could read it.
if (location.hash) {
  sessionStorage.setItem("token", location.hash.slice(1));
  history.replaceState(null, "", location.pathname + location.search);
}

/** Calls a route under /v1/operations, and returns the response. A refusal throws its explanation. */
export async function call(method, segments, { body, query = {}, timeoutMs = TIMEOUT_MS } = {}) {
  const path = ["v1/operations", ...segments.map(encodeURIComponent)].join("/");
  const parameters = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  const isFile = body instanceof Blob;
  for (;;) {
    const token = sessionStorage.getItem("token");
    const answer = await fetch(`${path}?${parameters}`, {
      method,
      body: isFile ? body : JSON.stringify(body),
      headers: {
        "Content-Type": isFile ? "application/octet-stream" : "application/json",
        ...(token && { Authorization: `Bearer ${token}` }),
      },
      signal: AbortSignal.timeout(timeoutMs),
    });
    if (answer.ok) return answer;
    // A token that may not even list the operations is a courier's.
    if (answer.status !== 401 && !(token && answer.status === 403 && !segments.length)) {
      throw Object.assign(new Error((await answer.json()).detail), { status: answer.status });
    }
    await signIn();
  }
}

export const send = async (...parts) => (await call(...parts)).json();

/** The answer to a GET, or null if there is no such thing. */
export const read = (segments, query) =>
  send("GET", segments, { query }).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

function signIn() {
  const dialog = byId("sign-in");
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", byId("token").value.trim());
    event.target.reset();
    dialog.close();
  };
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}
