// Requests to the server. Every address is relative, so that the pages work under any proxy's prefix.

async function request(address, options = {}) {
  let response;
  try {
    // A page that was opened with a password in its address may not repeat that in a request.
    response = await fetch(new URL(address, location.origin + location.pathname), {
      ...options,
      headers: { Accept: "application/json", ...options.headers },
    });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Error("The server cannot be reached. Is the harvester still running?");
  }
  if (response.ok) return response.json();
  const { description } = await response.json().catch(() => ({}));
  throw new Error(
    description ? `The server says: ${description}.` : `The server answered ${response.status}.`,
  );
}

const withQuery = (path, parameters) => `${path}?${new URLSearchParams(parameters)}`;
const nextLink = (page) => page.links.find((link) => link.rel === "next");

export const collectionJson = (id) => `../collections/${encodeURIComponent(id)}`;
export const itemJson = (collection, id) => `${collectionJson(collection)}/items/${encodeURIComponent(id)}`;
export const itemPage = (collection, id) => withQuery("item.html", { collection, id });
export const collectionPage = (id) => withQuery("collection.html", { id });
export const searchPage = (parameters) => withQuery("./", parameters);

export const readCatalog = () => request("../");
export const readCollection = (id) => request(collectionJson(id));
export const readItem = (collection, id) => request(itemJson(collection, id));
export const readItemHelp = (collection, id, asset) =>
  request(withQuery("data/item", { collection, id, asset }));
export const readStatus = () => request("data/status");
export const readProblems = (code) => request(withQuery("data/problems", { code }));

/** These take the parameters of a search by GET. */
export const readResults = (parameters, signal) => request(withQuery("data/results", parameters), { signal });
export const readCode = (parameters) => request(withQuery("data/code", parameters));
export const hrefsFile = (parameters) => withQuery("data/hrefs", parameters);

export function readSizes(ids) {
  const pairs = ids.map((id) => ["id", id]);
  return ids.length ? request(withQuery("data/sizes", pairs)) : {};
}

export async function readCollections(token) {
  const page = await request(withQuery("../collections", token ? { token } : {}));
  const next = nextLink(page);
  return { collections: page.collections, token: next && new URL(next.href).searchParams.get("token") };
}

/** `next` is the body that asks for the following page, if there is one. */
export async function searchItems(body, signal) {
  const headers = { "Content-Type": "application/json" };
  const page = await request("../search", { method: "POST", headers, body: JSON.stringify(body), signal });
  return { items: page.features, next: nextLink(page)?.body, matched: page.numberMatched };
}
