/** Choosing a disc or a folder in the page that stands alone, where the browser's own dialogs do it. */
import { chooseFolder } from "./folder.js";

/** Another disc is chosen on the first screen, which loading the page again brings back. */
export const chooseDisc = async () => true;

export const choosePlace = () => chooseFolder().catch(() => undefined);
