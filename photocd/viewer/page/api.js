/**
 * @typedef {{ name: string, path: string, first: number, count: number }} Disc
 * @typedef {{ number: number | null, name: string }} Picture
 * @typedef {{ discs: Disc[], pictures: Picture[], troubles: string[], folder: string,
 *   options: Record<string, string> }} Album
 * @typedef {{ level: string, side: number, box: number[], size: number[], crop: number[] }} ImageFacts
 * @typedef {{ details: string[][], damage: string[], lost: boolean, edited?: boolean }} Facts
 */

/** @param {string} path @param {RequestInit} options */
async function answer(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("The viewer does not answer. Start “photocd view” again.");
  });
  if (response.ok) return response;
  const said = await response.json().catch(() => ({ error: `The viewer refused: ${response.statusText}.` }));
  throw new Error(said.error);
}

/** @param {string} method @param {string} path @param {object} [body] */
export async function call(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await answer(path, { method, headers, body: JSON.stringify(body) })).json();
}

/** @param {number} index @param {string} what @param {object} values @param {AbortSignal} [signal] */
function askFor(index, what, values, signal) {
  const query = new URLSearchParams(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]));
  return answer(`pictures/${index}/${what}?${query}`, { signal });
}

/** @param {number} index @param {string} what @param {object} values @param {AbortSignal} [signal] */
export async function about(index, what, values = {}, signal = undefined) {
  return (await askFor(index, what, values, signal)).json();
}

/**
 * @param {number} index
 * @param {{ side: number, box: number[], edit?: object }} values
 * @param {AbortSignal} signal
 * @returns {Promise<ImageFacts & { blob: Blob }>}
 */
export async function image(index, values, signal) {
  const response = await askFor(index, "image", values, signal);
  return { ...JSON.parse(response.headers.get("Picture") ?? ""), blob: await response.blob() };
}

/** @param {unknown} error */
export const reason = (error) => (error instanceof Error ? error.message : String(error));
