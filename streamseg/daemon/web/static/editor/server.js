// The editor's requests. Their header shows the worker that no other site has made them.

import { ApiError } from "../api.js";

const TIMEOUT_MS = 120_000;

export const camera = new URLSearchParams(location.search).get("camera") ?? "";

async function send(method, name, body, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(`api/editor/${name}?${new URLSearchParams({ camera })}`, {
    method,
    headers: { "Streamseg-Edit": "1" },
    body: body instanceof Blob ? body : JSON.stringify(body),
    signal,
  }).catch(() => {
    throw new ApiError(0, "the worker does not answer");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({})); // a proxy's is not JSON
  throw new ApiError(response.status, refusal.error ?? `the request failed with status ${response.status}`);
}

export const ask = async (method, name, body) => (await send(method, name, body)).json();

/** The JSON lines of an answer, as they come. */
export async function* linesOf(name, body, signal) {
  const reader = (await send("POST", name, body, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { value } = await reader.read().catch(() => ({})); // the caller misses the last line
    if (value === undefined) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}
