// Asking the worker. The page polls, so there is no connection to lose or to restore.

const TIMEOUT_MS = 10_000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** A value of the `query` that is a list repeats its parameter. */
export function address(name, camera, query = {}) {
  const pairs = Object.entries({ camera, ...query }).flatMap(([key, value]) => [value ?? []].flat().map((each) => [key, each]));
  return `api/v1/${name}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

export async function request(name, camera, query, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(address(name, camera, query), { signal });
  if (response.status === 401) location.reload(); // the token has changed: show the sign-in form
  if (!response.ok) throw new ApiError(response.status, (await response.json()).error);
  return response;
}

export const get = async (...what) => (await request(...what)).json();

/** Run `step` for ever, one call at a time, while the page is seen. Returns a way to hurry it. */
export function poll(step, pauseMs) {
  let hurried = false;
  let wake = () => {};
  (async () => {
    for (;;) {
      hurried = false;
      if (!document.hidden) await step().catch(reportError);
      if (hurried) continue;
      await new Promise((resolve) => setTimeout((wake = resolve), pauseMs));
    }
  })();
  const hurry = () => {
    hurried = true;
    wake();
  };
  document.addEventListener("visibilitychange", hurry);
  return hurry;
}
