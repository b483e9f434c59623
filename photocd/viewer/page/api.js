/**
 * @typedef {{ id: string, name: string, path: string, first: number, count: number }} Disc
 * @typedef {{ number: number | null, name: string }} Picture
 * @typedef {{ key: string, revision: number, discs: Disc[], pictures: Picture[], troubles: string[],
 *   emptiness: { headline: string, advice: string } | null, options: Record<string, string> }} Album
 * @typedef {{ description?: string, date?: string }} Caption
 * @typedef {{ level: string, side: number, box: number[], size: number[], crop: number[] }} ImageFacts
 * @typedef {{ details: string[][], damage: string[], condition: string, words: string, edited?: boolean,
 *   caption?: Caption }} Facts
 */

import { send } from "./transport.js";

const [FORBIDDEN, GONE] = [403, 410];

/** The picture or the request is at fault. `advice` is shown where there is room for it. */
export class Refusal extends Error {
  advice = "";
}
/** The server or the disc is not there, which says nothing of any picture. */
export class Absence extends Error {}
export class Stopped extends Absence {}

/** Every request names the album that it means, so that none is taken to be about another disc. */
export const meant = { album: "" };

/** @param {string} path @param {object} values */
export function address(path, values = {}) {
  const entries = Object.entries(meant.album ? { ...values, ...meant } : values);
  return `${path}?${new URLSearchParams(entries.map(([name, value]) => [name, JSON.stringify(value)]))}`;
}

/** @param {string} url @param {RequestInit} options */
async function answer(url, options) {
  const response = await send(url, options).catch(() => null);
  // A viewer that has been started again has a new token.
  if (!response || response.status === FORBIDDEN) throw new Stopped("The viewer has stopped.");
  if (response.ok) return response;
  const said = await response.json().catch(() => ({ error: "That did not work. Load this page again." }));
  if (response.status === GONE) throw new Absence(said.error);
  throw Object.assign(new Refusal(said.error), { advice: said.advice ?? "" });
}

/** @param {string} method @param {string} path @param {object} [values] @param {AbortSignal} [signal] */
export async function call(method, path, values, signal) {
  if (method === "GET") return (await answer(address(path, values), { signal })).json();
  const headers = { "Content-Type": "application/json" };
  return (await answer(address(path), { method, headers, body: JSON.stringify(values), signal })).json();
}

/** @param {number} index @param {string} what @param {object} values @param {AbortSignal} [signal] */
const askFor = (index, what, values, signal) => answer(address(`pictures/${index}/${what}`, values), { signal });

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
