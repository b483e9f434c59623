/** Keeps the edits file in the browser, where other tabs share it, and says so if it cannot. */
const KEY = "photocd edits";
/** The edits, for as long as the browser will not keep them. */
let unkept = null;

function showWarning(isShown) {
  document.getElementById("no-storage").hidden = !isShown;
}

export function keptEdits() {
  try {
    return unkept ?? localStorage.getItem(KEY) ?? "";
  } catch {
    showWarning(true);
    return "";
  }
}

export function keepEdits(text) {
  try {
    localStorage.setItem(KEY, text);
    unkept = null;
  } catch {
    unkept = text;
  }
  showWarning(unkept !== null);
}

keptEdits();
