import { byId } from "./dom.js";

const TIMEOUT_MS = 15_000;

/** The answer to a GET under /v1/operations, or null if there is no such thing. */
export async function read(...segments) {
  const path = ["v1/operations", ...segments.map(encodeURIComponent)].join("/");
  for (;;) {
    const token = sessionStorage.getItem("token");
    const answer = await fetch(path, {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (answer.ok) return answer.json();
    if (answer.status === 404) return null;
    if (answer.status !== 401 && !(token && answer.status === 403)) {
      throw new Error((await answer.json()).detail);
    }
    await signIn();
  }
}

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
