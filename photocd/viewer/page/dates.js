/** The date of each disc, in the dialog that saves. It is kept with the corrections. */
import { album } from "./album.js";
import { call } from "./api.js";
import { make, part } from "./dom.js";

const fields = album.discs.map(({ name }) => {
  const box = make("input", { type: "text", placeholder: "1994, July 1994 or 1994-07-23", maxLength: 30 });
  const question = album.discs.length > 1 ? `When were those of ${name} taken?` : "When were they taken?";
  return { box, label: make("label", { className: "field" }, question, box) };
});
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/** A field's default value is what the server has. What has been typed stays. */
export function loadDates() {
  queue = call("GET", "dates")
    .then(({ dates }) => {
      for (const [disc, { box }] of fields.entries()) {
        if (box.value === box.defaultValue) box.value = dates[disc];
        box.defaultValue = dates[disc];
      }
    })
    .catch(() => {});
}

/** @param {number[] | undefined} pictures those that are to be saved, unless all are */
export function showDates(pictures) {
  album.discs.forEach(({ first, count }, disc) => {
    fields[disc].label.hidden = pictures?.every((index) => index < first || index >= first + count) ?? false;
  });
}

/** Fails if a date cannot be read. */
export function keepDates() {
  const done = queue.then(async () => {
    for (const [disc, { box }] of fields.entries()) {
      const date = box.value;
      if (date !== box.defaultValue) await call("POST", "date", { disc, date });
      box.defaultValue = date;
    }
  });
  queue = done.catch(() => {});
  return done;
}

part("dates").append(...fields.map(({ label }) => label));
part("dates").addEventListener("change", () => keepDates().catch(() => {}));
