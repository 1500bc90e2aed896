export const isRecounting = () => false;
export function recount() {}
