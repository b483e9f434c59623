/** How requests reach the library: here, over HTTP. The page that stands alone has its own module of this name. */

/** @param {string} url @param {RequestInit} options */
export const send = (url, options) => fetch(url, options);

/** @param {HTMLImageElement} image @param {string} url @param {AbortSignal} _signal */
export function load(image, url, _signal) {
  image.src = url;
}
