export const pathsOf = (only, from, to) => ({ paths: String(new URLSearchParams({ ...only, from, to })) });
export function drawEvidence() {}
