/** Choosing a disc or a folder in the page that stands alone, where the browser's own dialogs do it. */
import { chooseFolder } from "./delivery.js";

/** Another disc is chosen on the first screen, which loading the page again brings back. */
export const choosePath = async (purpose) =>
  purpose === "open" ||
  chooseFolder().then(
    (folder) => ({ folder }),
    () => undefined,
  );
