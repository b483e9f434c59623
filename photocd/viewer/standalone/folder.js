/** Hands saved pictures over into a folder that the user has chosen, where the browser allows that. */

let root = null;
/** The files that were there when the library last looked, by their paths. Only these may be replaced. */
let earlier = new Map();

export const folderName = () => root?.name;

export async function chooseFolder() {
  root = await showDirectoryPicker({ mode: "readwrite" });
  return root.name;
}

/** Every file below a handle, down to a depth, as `{ name, data }`. */
export async function filesBelow(handle, name = handle.name, depth = Infinity) {
  if (handle.kind === "file") return [{ name, data: await handle.getFile() }];
  const found = [];
  if (depth === 0) return found;
  for await (const child of handle.values())
    found.push(...(await filesBelow(child, `${name}/${child.name}`, depth - 1)));
  return found;
}

/** The files in those folders whose names start with any of these, such as "Holiday" and "Holiday (2)". */
export async function earlierFiles(starts) {
  const found = [];
  for await (const child of root.values()) {
    if (starts.some((start) => child.name.startsWith(start))) found.push(...(await filesBelow(child, child.name, 2)));
  }
  earlier = new Map(found.map(({ name, data }) => [name, data]));
  return found;
}

/** One saving, with the same members as `Downloads`. */
export class FolderWriter {
  handed = [];

  constructor(places) {
    this.places = places;
  }

  /** Fails if the file cannot be written, or has changed since the library judged it. */
  async add(index, path, data) {
    const names = path.split("/");
    const name = names.pop();
    let parent = root;
    for (const each of names) parent = await parent.getDirectoryHandle(each, { create: true });
    const there = await parent.getFileHandle(name).then(
      (handle) => handle.getFile(),
      () => null,
    );
    const judged = earlier.get(path);
    if (there && (there.lastModified !== judged?.lastModified || there.size !== judged.size))
      throw new Error("changed");
    try {
      const file = await (await parent.getFileHandle(name, { create: true })).createWritable();
      await file.write(data);
      await file.close();
    } catch (error) {
      if (!there) await parent.removeEntry(name).catch(() => {});
      throw error;
    }
    this.handed.push(index);
  }

  finish() {}
}
