/** Hands saved pictures over: into a folder that was chosen, or else as zip downloads. */
import { zipSync } from "fflate";

const LARGEST_ZIP = 100e6;
let folder = null;
let [waiting, size, zips] = [{}, 0, 0];

export async function chooseFolder() {
  folder = await showDirectoryPicker({ mode: "readwrite" });
  return folder.name;
}

export const destination = () => folder?.name ?? "Downloads/Photo CD.zip";

export function download(name, data) {
  const href = URL.createObjectURL(new Blob([data]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 5000, href);
}

export function finishZip() {
  if (size) download(`Photo CD ${++zips}.zip`, zipSync(waiting, { level: 0 }));
  [waiting, size] = [{}, 0];
}

/** Fails if the file cannot be written, or is there already. */
export async function deliver(path, data) {
  if (!folder) {
    if (size + data.length > LARGEST_ZIP) finishZip();
    waiting[path] = data;
    size += data.length;
    return;
  }
  const names = path.split("/");
  const name = names.pop();
  let parent = folder;
  for (const each of names) parent = await parent.getDirectoryHandle(each, { create: true });
  if (await parent.getFileHandle(name).catch(() => null)) throw new Error("it is there already, and is kept");
  const file = await (await parent.getFileHandle(name, { create: true })).createWritable();
  try {
    await file.write(data);
    await file.close();
  } catch (error) {
    await parent.removeEntry(name).catch(() => {});
    throw error;
  }
}
