/** One picture of the index print. */
import { album, nameOf, selected, shortNameOf } from "./album.js";
import { Absence, about, address, Refusal, reason } from "./api.js";
import { captionOf, inWords } from "./disc-captions.js";
import { make } from "./dom.js";
import { load } from "./transport.js";

/** @type {Record<string, string>} */
const MARKS = {
  unchecked: "Not checked yet",
  mended: "Mended",
  healed: "Healed",
  "cut short": "Cut short",
  lost: "Unreadable",
};

/** @param {HTMLElement} mark @param {string} condition */
export function showMark(mark, condition) {
  mark.textContent = MARKS[condition] ?? "";
  mark.dataset.condition = condition;
  mark.hidden = !MARKS[condition];
}

export class Tile {
  #abort = new AbortController();
  /** The one that is being fetched. That on show stays until this has come. */
  #image = make("img", {});
  #edited = make("span", { className: "quiet" });
  #mark = make("span", { className: "mark", hidden: true });
  #words = make("div", { className: "words quiet" });
  /** The picture's own date and caption, once they are known. @type {import("./api.js").Caption | undefined} */
  #caption;
  /** What is still to be fetched. @type {"image" | "facts" | null} */
  needs = "image";
  isBusy = false;

  /** @param {number} index */
  constructor(index) {
    const { number, name } = album.pictures[index];
    this.index = index;
    this.opener = make("button", { className: "open", title: name, ariaLabel: nameOf(index) });
    this.box = make("input", { type: "checkbox", ariaLabel: `Select ${nameOf(index)}`, tabIndex: -1 });
    const label = make("span", { className: "number" }, String(number ?? shortNameOf(index)));
    const caption = make("div", { className: "caption", id: `caption-${index}` }, label, this.#edited, this.#mark);
    this.opener.setAttribute("aria-describedby", caption.id);
    this.element = make("li", { className: "tile" }, this.opener, this.box, caption, this.#words);
    this.element.dataset.index = String(index);
    showMark(this.#mark, "unchecked");
  }

  /** @param {boolean} isCurrent whether Tab stops here */
  update(isCurrent) {
    this.opener.tabIndex = this.box.tabIndex = isCurrent ? 0 : -1;
    this.box.checked = selected.has(this.index);
  }

  showWords() {
    this.#words.title = this.#words.textContent = this.#caption ? inWords(captionOf(this.index, this.#caption)) : "";
  }

  /** @param {number} width of the tile */
  async fetchNext(width) {
    const step = this.needs;
    this.needs = null;
    this.isBusy = true;
    try {
      await (step === "image" ? this.#fetchImage(width) : this.#fetchFacts());
    } catch (error) {
      if (this.#abort.signal.aborted || error instanceof Absence) return;
      this.opener.replaceChildren(make("span", { className: "reason" }, reason(error)));
      this.opener.title = error instanceof Refusal ? error.advice : reason(error);
      showMark(this.#mark, "lost");
    } finally {
      this.isBusy = false;
    }
  }

  /** @param {number} width */
  async #fetchImage(width) {
    const side = width * devicePixelRatio > 450 ? 500 : 300;
    // The browser would take an address that it has seen for the same picture, whatever has been edited since.
    const image = make("img", { draggable: false, alt: nameOf(this.index) });
    load(image, address(`pictures/${this.index}/image`, { side, quick: true, time: Date.now() }), this.#abort.signal);
    this.#image = image;
    await new Promise((resolve, reject) => {
      this.#image.onload = resolve;
      this.#image.onerror = this.#abort.signal.onabort = reject;
    }).catch(async () => {
      await this.#fetchFacts(); // which fail too, but with the reason
      throw new Error("Its small copy cannot be read.");
    });
    this.opener.replaceChildren(this.#image);
    this.needs ??= "facts";
  }

  async #fetchFacts() {
    const facts = await about(this.index, "facts", {}, this.#abort.signal);
    this.#edited.textContent = facts.edited ? "Adjusted" : "";
    this.#caption = facts.caption;
    this.showWords();
    showMark(this.#mark, facts.condition);
  }

  remove() {
    this.#abort.abort();
    this.#image.removeAttribute("src");
    this.element.remove();
  }
}
