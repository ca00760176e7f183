/** Keeps what the user has asked for in the address, so that a view can be reloaded or sent on. */

/** Each is text, and absent unless the user has chosen it. `brushes` is JSON. */
const NAMES = ["problem", "metric", "text", "brushes", "seeds", "sort", "descending", "page"];

/** @type {() => Record<string, string>} */
export function readAddress() {
  const given = [...new URLSearchParams(location.search)];
  return Object.fromEntries(given.filter(([name]) => NAMES.includes(name)));
}

/** @param {Record<string, unknown>} query What is empty, false or 0 is the default, and left out. */
export function writeAddress(query) {
  const address = new URL(location);
  address.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  history.replaceState(null, "", address);
}
