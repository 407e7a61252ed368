// Waiting, and keeping tasks from running over each other.

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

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

/** A function that says whether its arguments differ from those of its last call. */
export function changeDetector() {
  let last = null;
  return (...now) => {
    const changed = !last || now.some((value, index) => value !== last[index]);
    last = now;
    return changed;
  };
}
