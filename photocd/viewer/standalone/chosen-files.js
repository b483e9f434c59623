/** Shows the user's files to Python, in the worker. A file is read in slices as they are wanted. */

/** Emscripten's numbers for them. */
const [ENOENT, EIO] = [44, 29];
const reader = new FileReaderSync();

/** `contents` is a File, or else `{ size, held }` where the page had to read it for us. */
function bytesOf(contents, start, end) {
  if (contents.held) return new Uint8Array(contents.held).subarray(start, end);
  return new Uint8Array(reader.readAsArrayBuffer(contents.slice(start, end)));
}

/** In WebKit, on a page that is itself a file, a worker can read no file at all. */
export function canRead(contents) {
  try {
    return Boolean(bytesOf(contents, 0, 1));
  } catch {
    return false;
  }
}

/**
 * Makes an error in reading one that Python knows, where it would end Python.
 *
 * A browser gives one error for a scratch and for a file that has been changed. So a file is taken to be gone if its
 * start, which could be read before, cannot be any more.
 */
export function reportReadErrors(FS) {
  const { stream_ops, node_ops } = FS.filesystems.WORKERFS;
  const getattr = node_ops.getattr;
  stream_ops.read = ({ node }, buffer, offset, length, position) => {
    try {
      const bytes = position < node.size ? bytesOf(node.contents, position, position + length) : [];
      buffer.set(bytes, offset);
      node.hasReadStart ||= position === 0;
      return bytes.length;
    } catch (error) {
      node.isGone = error.name === "NotFoundError" || (node.hasReadStart && !canRead(node.contents));
      throw new FS.ErrnoError(node.isGone ? ENOENT : EIO);
    }
  };
  node_ops.getattr = (node) => {
    node.isGone &&= !canRead(node.contents);
    if (node.isGone) throw new FS.ErrnoError(ENOENT);
    return getattr(node);
  };
}

/** Puts files in a folder, in place of any that were there. Each has a `name`, with its folders, and its `data`. */
export function mount(FS, folder, files) {
  if (FS.analyzePath(folder).exists) FS.unmount(folder);
  else FS.mkdir(folder);
  FS.mount(FS.filesystems.WORKERFS, { blobs: files }, folder);
  for (const { name, data } of files) {
    // With its own time, a file is seen to be the same after Python has been started again.
    Object.assign(FS.lookupPath(`${folder}/${name}`).node, { mtime: data.lastModified, ctime: data.lastModified });
  }
}
