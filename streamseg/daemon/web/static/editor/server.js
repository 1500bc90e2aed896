// The editor's requests. Their header shows the worker that no other site has made them.

import { ApiError } from "../api.js";

const TIMEOUT_MS = 120_000;

export const camera = new URLSearchParams(location.search).get("camera") ?? "";

export async function send(method, name, body, signal = AbortSignal.timeout(TIMEOUT_MS)) {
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
