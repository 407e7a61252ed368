// Keep the page's own files in the browser, so that it opens with no service. The service puts VERSION and FILES above.

const PREFIX = "seafront-page-";
const addresses = new Set(FILES.map((file) => new URL(file, location).href));

async function keepFiles() {
  const cache = await caches.open(PREFIX + VERSION);
  await cache.addAll(FILES);
  await skipWaiting();
}

async function dropEarlierVersions() {
  const earlier = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== PREFIX + VERSION);
  await Promise.all(earlier.map((name) => caches.delete(name)));
  await clients.claim();
}

// The kept file comes first, because a weak signal does not fail: it hangs. No data is ever answered from here.
async function keptOrFetched(address, request) {
  return (await caches.match(address, { cacheName: PREFIX + VERSION })) ?? fetch(request);
}

addEventListener("install", (event) => event.waitUntil(keepFiles()));
addEventListener("activate", (event) => event.waitUntil(dropEarlierVersions()));
addEventListener("fetch", (event) => {
  const [address] = event.request.url.split(/[?#]/);
  if (event.request.method === "GET" && addresses.has(address)) event.respondWith(keptOrFetched(address, event.request));
});
