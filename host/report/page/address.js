// Keeps what the user has chosen to see in the page's address, so that a reload or a link shows it again.

/** @param {string} key */
export const recall = (key) => new URLSearchParams(location.hash.slice(1)).get(key) ?? "";

/** @param {Record<string, string | number>} choices An empty text removes a key. */
export function remember(choices) {
  const all = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(choices)) {
    if (value === "") all.delete(key);
    else all.set(key, String(value));
  }
  if (String(all) === location.hash.slice(1)) return;
  try {
    history.replaceState(null, "", all.size ? `#${all}` : location.href.split("#")[0]);
  } catch {
    // Some browsers refuse this when it happens very often, and the next change makes up for it.
  }
}
