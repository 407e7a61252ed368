// Asking the service.

const TIMEOUT_MS = 70_000; // the service gives up on a request after 60 s

/** The service has answered, and says why it cannot do what was asked. */
export class Refusal extends Error {
  constructor(reason, status) {
    super(reason);
    this.status = status;
  }
}

/** The live source of charts. `KeptChart` is the other. */
export const service = {
  /** When it last gave a whole reply, by this device's clock. */
  answeredAt: Date.now(),

  /** The response of a route. Any failure is thrown. */
  async fetch(route, query = {}, signal = null) {
    const search = new URLSearchParams(query).toString();
    const limit = new AbortController();
    setTimeout(() => limit.abort(), TIMEOUT_MS);
    signal?.addEventListener("abort", () => limit.abort());
    const response = await fetch(search ? `${route}?${search}` : route, { signal: limit.signal });
    if (response.ok) return response;
    const isOurs = response.headers.get("Content-Type")?.startsWith("text/plain"); // a proxy's error is a page
    throw new Refusal((isOurs && (await response.text()).trim()) || `status ${response.status}`, response.status);
  },

  /** The reply of a route as JSON, or null if there is no such thing. A list that comes with a summary is `{rows, summary}`. */
  async ask(route, query, signal) {
    const response = await this.fetch(route, query, signal).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
    const reply = response && (await response.json());
    this.answeredAt = Date.now();
    const summary = response?.headers.get("Seafront-Summary");
    return summary ? { rows: reply, summary } : reply;
  },
};

/** Why something could not be had, as a clause. */
export const reasonOf = (error) => (error instanceof Refusal ? error.message : "the service does not answer");
