/** The date and the caption of each disc, which hold for every picture that lacks its own. */
import { discOf } from "./album.js";
import { call } from "./api.js";

export const discCaptions = new EventTarget();
/** @type {Record<string, import("./api.js").Caption>} */
let captions = {};

/** @param {import("./api.js").Disc} disc */
export const captionOfDisc = (disc) => captions[disc.id] ?? {};

/** @param {import("./api.js").Caption} caption */
export const inWords = ({ date, description }) => [date, description].filter(Boolean).join(" · ");

/** @param {number} index @param {import("./api.js").Caption} own */
export const captionOf = (index, own) => ({ ...captionOfDisc(discOf(index)), ...own });

export async function refreshDiscCaptions() {
  captions = { ...captions, ...(await call("GET", "disc-captions")) };
  discCaptions.dispatchEvent(new Event("change"));
}
