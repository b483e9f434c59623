/** Hands saved pictures over as zip downloads, each named after its disc. */
import { zipSync } from "fflate";

const USUAL_ZIP = 100e6; // bytes
/** How often each disc has been saved, so that no download has an earlier one's name, which the browser would change. */
const savings = new Map();

export function download(name, data) {
  const href = URL.createObjectURL(new Blob([data]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 5000, href);
}

function partsOfDisc(disc, sizes) {
  const parts = [];
  let room = 0;
  for (const { index, bytes } of sizes) {
    if (bytes > room) {
      parts.push([]);
      room = USUAL_ZIP;
    }
    parts.at(-1).push(index);
    room -= bytes;
  }
  const name = savings.has(disc) ? `${disc} (save ${savings.get(disc) + 1})` : disc;
  const numberOf = (at) => (parts.length > 1 ? ` ${at + 1} of ${parts.length}` : "");
  return parts.map((pictures, at) => ({ disc, pictures, name: `${name}${numberOf(at)}.zip` }));
}

/** The downloads for some pictures. They are divided by their likely sizes, so that the count is known at the start. */
export function planDownloads(sizes) {
  const discs = [...new Set(sizes.map(({ disc }) => disc))];
  return discs.flatMap((disc) =>
    partsOfDisc(
      disc,
      sizes.filter((size) => size.disc === disc),
    ),
  );
}

/** One saving. `handed` has the pictures that have gone to the browser, and `places` the names of their downloads. */
export class Downloads {
  handed = [];
  places = [];
  #parts;
  #counted = new Set();
  /** The part that is being filled, with its files and their pictures. */
  #open = null;

  constructor(parts) {
    this.#parts = parts;
  }

  add(index, path, data) {
    // A picture that could not be opened for the plan may be readable now. It joins its neighbours.
    const part = this.#parts.findLast(({ pictures }) => pictures[0] <= index) ?? this.#parts[0];
    if (this.#open?.part !== part) this.finish();
    this.#open ??= { part, files: {}, pictures: [] };
    this.#open.files[path] = data;
    this.#open.pictures.push(index);
  }

  /** Hands over what is finished. */
  finish() {
    if (!this.#open) return;
    const { part, files, pictures } = this.#open;
    this.#open = null;
    download(part.name, zipSync(files, { level: 0 }));
    this.handed.push(...pictures);
    this.places.push(`${part.name}, in your downloads`);
    if (!this.#counted.has(part.disc)) savings.set(part.disc, (savings.get(part.disc) ?? 0) + 1);
    this.#counted.add(part.disc);
  }
}
