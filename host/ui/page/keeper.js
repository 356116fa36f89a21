// A service worker. Once the host has gone, it answers a reload with the report that the page kept.

/** @param {Request} request */
async function load(request) {
  const answer = await fetch(request).catch(() => null);
  if (answer?.ok) return answer;
  return (await caches.match(new URL(request.url).pathname)) ?? answer ?? Response.error();
}

addEventListener("fetch", (event) => {
  const asked = /** @type {Event & {request: Request, respondWith: (answer: Promise<Response>) => void}} */ (event);
  if (asked.request.mode === "navigate") asked.respondWith(load(asked.request));
});
