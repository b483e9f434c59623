/** The histogram of the picture as it is shown, with the share of it that is cut off at either end. */
import { canvas, part } from "./dom.js";

const SIDE = 160;
const BINS = 64;
const sample = new OffscreenCanvas(SIDE, SIDE).getContext("2d", { willReadFrequently: true });

/** @param {ImageBitmap} bitmap */
export function showHistogram(bitmap) {
  const pen = canvas("histogram").getContext("2d");
  if (!pen || !sample || part("adjust").hidden) return;
  sample.imageSmoothingEnabled = false; // averages would hide the extremes
  sample.drawImage(bitmap, 0, 0, SIDE, SIDE);
  const { data } = sample.getImageData(0, 0, SIDE, SIDE);
  const counts = [0, 1, 2].map(() => new Uint32Array(BINS));
  const cut = { shadows: 0, highlights: 0 };
  for (let at = 0; at < data.length; at += 4) {
    for (let channel = 0; channel < 3; channel++) counts[channel][(data[at + channel] * BINS) >> 8]++;
    const brightest = Math.max(data[at], data[at + 1], data[at + 2]);
    if (brightest === 0) cut.shadows++;
    if (brightest === 255) cut.highlights++;
  }
  const { width, height } = pen.canvas;
  const tallest = Math.max(1, ...counts.flatMap((bins) => [...bins.subarray(1, -1)]));
  pen.clearRect(0, 0, width, height);
  pen.globalCompositeOperation = "lighter";
  ["#b02020", "#208820", "#2040c0"].forEach((colour, channel) => {
    pen.fillStyle = colour;
    counts[channel].forEach((count, bin) => {
      pen.fillRect((bin * width) / BINS, height, width / BINS, (-height * count) / tallest);
    });
  });
  for (const [end, count] of Object.entries(cut)) {
    const percent = Math.round((100 * count) / SIDE ** 2);
    part(`cut-${end}`).textContent = percent ? `${percent}% cut off` : "";
  }
}
