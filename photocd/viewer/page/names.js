/** Shortens names where they are alike, so that a narrow space shows where they differ. */

const SHORT = 16; // characters, which fit anywhere

/** @param {string} name @param {string} other */
function sharedLength(name, other) {
  let length = 0;
  while (length < name.length && name[length] === other[length]) length++;
  return length;
}

/** A long name without the whole words that it shares at its start with another. @param {string} name @param {string[]} all */
export function distinctPart(name, all) {
  if (name.length <= SHORT) return name;
  const shared = Math.max(0, ...all.filter((other) => other !== name).map((other) => sharedLength(name, other)));
  const word = name.slice(0, Math.min(shared, name.length - 1)).search(/[^\s_.-]*[\s_.-]?[^\s_.-]*$/);
  const start = Math.max(word, shared - SHORT / 2);
  return start > 1 ? `…${name.slice(start)}` : name;
}
