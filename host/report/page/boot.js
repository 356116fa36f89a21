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
  const [library, view] = await Promise.all([unpack(take("packed-plotly")), packed && unpack(packed)]);
  await import(address(library));
  const { main } = await import(addresses.get("main.js"));
  await main(view ? JSON.parse(view) : null);
} catch (error) {
  document.querySelector("h1")?.replaceChildren(`This page cannot be drawn: ${error}`);
  document.body.dataset.state = "broken";
  throw error;
}

export {};
