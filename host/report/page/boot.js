// Unpacks the library and the data, and loads the page's modules. It is the one script that the
// page's policy lets run by itself.

/** @param {string} id */
function take(id) {
  const element = document.getElementById(id);
  element?.remove();
  return element?.textContent ?? "";
}

/** @param {string} base64 Gzipped text. */
function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

/** @param {string} source */
function address(source) {
  return URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
}

/** Asks until the run has ended, and returns its report. It gives up with `null` once the host has gone. */
async function finalReport() {
  for (let failures = 0; failures < 3; ) {
    try {
      const answer = await fetch("end", { cache: "no-store" });
      if (answer.status === 200) return await answer.text();
      failures = answer.ok ? 0 : failures + 1;
    } catch {
      failures++;
    }
  }
  return null;
}

/**
 * Returns the end of a live run, and leaves its report where `keeper.js` finds it after a reload.
 * It starts before anything is drawn, since the host does not stay long after its run.
 */
async function awaitEnd() {
  const keeper = navigator.serviceWorker?.register("keeper.js").catch(() => {});
  const asked = finalReport();
  // A browser does not freeze a hidden tab that holds a lock.
  navigator.locks?.request("run", { mode: "shared" }, () => asked).catch(() => {});
  const text = await asked;
  if (text === null) return null;
  const report = new Blob([text], { type: "text/html" });
  await Promise.race([keep(report, keeper).catch(() => {}), new Promise((done) => setTimeout(done, 2000))]);
  return { report, view: JSON.parse(await unpack(/id="packed-view">([^<]*)/.exec(text)?.[1] ?? "")) };
}

/**
 * @param {Blob} report
 * @param {Promise<unknown>} keeper
 */
async function keep(report, keeper) {
  const cache = await caches.open("reports");
  for (const old of (await cache.keys()).slice(0, -3)) await cache.delete(old);
  await cache.put(location.pathname, new Response(report));
  if (await keeper) await navigator.serviceWorker.ready;
}

try {
  /** @type {{modules: [string, string][], controls: string}} */
  const sources = JSON.parse(take("sources"));
  const addresses = new Map();
  for (const [name, source] of sources.modules) {
    const linked = source.replace(/from "\.\/(\w+\.js)";/g, (_, other) => `from "${addresses.get(other)}";`);
    addresses.set(name, address(linked));
  }
  if (sources.controls) import(address(sources.controls));
  const packed = take("packed-view");
  const end = packed ? null : awaitEnd();
  const [library, view] = await Promise.all([unpack(take("packed-plotly")), packed && unpack(packed)]);
  await import(address(library));
  const { main } = await import(addresses.get("main.js"));
  await main(view ? JSON.parse(view) : null, end);
} catch (error) {
  document.querySelector("h1")?.replaceChildren(`This page cannot be drawn: ${error}`);
  document.body.dataset.state = "broken";
  throw error;
}

export {};
