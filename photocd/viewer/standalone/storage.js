/** Keeps the edits file in the browser, and says so if it cannot. */
const KEY = "photocd edits";
let edits = "";

function attempt(work) {
  const warning = document.getElementById("no-storage");
  try {
    work();
    warning.hidden = true;
  } catch {
    warning.hidden = false;
  }
}

export const keptEdits = () => edits;

export function keepEdits(text) {
  edits = text;
  attempt(() => localStorage.setItem(KEY, text));
}

attempt(() => {
  edits = localStorage.getItem(KEY) ?? "";
});
// Each tab writes the whole file, so one that is out of date must not go on.
addEventListener("storage", ({ key }) => key === KEY && location.reload());
