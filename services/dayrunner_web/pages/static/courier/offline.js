// A service worker that keeps the courier's page itself, so that it opens again without a connection.

const CACHE = "dayrunner-courier";
const STATIC = ["base.css", "common/controls.css", "common/dom.js", "common/format.js"];
const OWN = ["courier.css", "main.js", "outbox.js", "stop.js"].map((name) => `courier/${name}`);
const URLS = ["courier", ...[...STATIC, ...OWN].map((name) => `static/${name}`)].map((path) => new URL(path, location).href);
const PATIENCE_MS = 4_000;

addEventListener("install", (event) => event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(URLS))));
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const [url] = event.request.url.split("#");
  if (URLS.includes(url)) event.respondWith(freshOrKept(url));
});

async function freshOrKept(url) {
  const cache = await caches.open(CACHE);
  const answer = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
  if (!answer?.ok) return (await cache.match(url)) ?? Response.error();
  await cache.put(url, answer.clone());
  return answer;
}
