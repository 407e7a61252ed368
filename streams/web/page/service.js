// Asking the service.

/** The reply of a route as JSON, or null if there is no such thing. Any other failure is thrown. */
export async function ask(route, query = {}) {
  const search = new URLSearchParams(query).toString();
  const response = await fetch(search ? `${route}?${search}` : route, { signal: AbortSignal.timeout(30_000) });
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** Wrap a task so that it never runs twice at once. Calls that come meanwhile make it run once more. */
export function oneAtATime(task) {
  let running = null;
  let again = false;
  async function run() {
    try {
      do {
        again = false;
        await task();
      } while (again);
    } finally {
      running = null;
    }
  }
  return () => {
    again = true;
    return (running ??= run());
  };
}
