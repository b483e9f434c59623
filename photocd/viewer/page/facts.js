/** The film and scan data of the open picture, and its damage. */
import { about } from "./api.js";
import { fillList, input, make, part, placeBox } from "./dom.js";
import { keyOf, NO_LOOK } from "./options.js";
import { damageWord } from "./tile.js";

let healedFor = "";

/** @param {import("./api.js").Facts} facts */
export function showFacts(facts = { details: [], damage: [], lost: false }) {
  const rows = facts.details.flatMap(([label, value]) => [make("dt", {}, label), make("dd", {}, value)]);
  part("details").replaceChildren(...rows);
  part("damage-mark").textContent = damageWord(facts);
  part("damage").hidden = part("damage-mark").hidden = !facts.damage.length;
  part("healed-choice").hidden = !facts.lost;
  part("damage-effect").textContent = facts.lost
    ? "Part of this file is lost. What is missing has been filled in from the rest."
    : "This file has damage, but no pixel of the picture is lost.";
  fillList(part("damage-list"), facts.damage);
}

/** @param {number | null} index @param {import("./options.js").Edit} edit */
export async function showHealed(index, edit) {
  const frame = { ...edit, ...NO_LOOK };
  const wanted = index !== null && input("show-healed").checked ? `${index} ${keyOf(frame)}` : "";
  if (wanted === healedFor) return;
  healedFor = wanted;
  part("healed").replaceChildren();
  if (index === null || !wanted) return;
  const { boxes } = await about(index, "healed", { edit: frame }).catch(() => ({ boxes: [] }));
  if (wanted !== healedFor) return;
  part("healed").replaceChildren();
  for (const box of boxes) placeBox(part("healed").appendChild(make("div", {})), box);
}
