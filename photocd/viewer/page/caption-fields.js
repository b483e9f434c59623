/** The caption and the date of the open picture. They can be typed in while the picture is still being read. */
import { nameOf } from "./album.js";
import { call, reason } from "./api.js";
import { captionOf, discCaptions } from "./disc-captions.js";
import { input, onClicks, part } from "./dom.js";
import { changeEdits, editOf, edits, sendLater } from "./edits.js";
import { notify } from "./notice.js";

/** @type {number | null} */
let index = null;
/** The caption from which the field's next change starts. It is only replaced if the picture still has it. */
let basis = "";
let [isInConflict, isDateTyped] = [false, false];

/** @param {number | null} picture */
export function captionPicture(picture) {
  if (picture === index) return;
  keepDate();
  [index, isDateTyped] = [picture, false];
  showKept();
}

function showKept() {
  isInConflict = false;
  input("caption").value = basis = index === null ? "" : (editOf(index).description ?? "");
  update();
}

function update() {
  if (index === null) return;
  const { description, date } = editOf(index);
  const kept = description ?? "";
  if (!isInConflict && kept.trim() !== basis.trim()) input("caption").value = basis = kept;
  if (!isDateTyped) input("date").value = date ?? "";
  part("caption-conflict").hidden = !isInConflict;
  part("caption-other").textContent = kept
    ? `This picture has another caption already: “${kept}”`
    : "The caption has been removed in another window.";
  const ofDisc = captionOf(index, {});
  input("caption").placeholder = ofDisc.description ?? "";
  input("date").placeholder = ofDisc.date ?? "";
}

/** @param {import("./options.js").Edit} [was] */
function keepCaption(was) {
  basis = input("caption").value;
  if (index !== null) changeEdits([index], { description: basis }, "caption", was);
}

/** Keeps a date that has been typed, once the server has understood it. */
function keepDate() {
  const [picture, typed] = [index, input("date").value];
  if (picture === null || !isDateTyped) return;
  const keeping = call("POST", "date", { date: typed }).then(
    ({ date }) => {
      if (picture === index && input("date").value === typed) isDateTyped = false;
      changeEdits([picture], { date });
    },
    (error) => notify(`The date of ${nameOf(picture)} is not changed. ${reason(error)}`),
  );
  sendLater(keeping);
}

input("caption").addEventListener("input", () => isInConflict || keepCaption({ description: basis }));
input("date").addEventListener("input", () => {
  isDateTyped = true;
});
input("date").addEventListener("change", keepDate);
edits.addEventListener("outdated", (event) => {
  const picture = /** @type {CustomEvent<number>} */ (event).detail;
  if (picture !== index) notify(`${nameOf(picture)} has another caption or date by now, which is kept.`);
  else isInConflict = true;
});
edits.addEventListener("change", update);
discCaptions.addEventListener("change", update);
onClicks({
  "caption-keep": showKept,
  "caption-replace"() {
    isInConflict = false;
    keepCaption();
  },
});
