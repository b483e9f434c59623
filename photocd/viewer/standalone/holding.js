/** Reads files into memory, for a browser whose worker cannot read them itself. */

const MOST_HELD = 1e9; // bytes; the raw image of a full CD has 850 million
const SECTOR = 2048;

/** An error whose message is for the user as it stands. */
export class TooLarge extends Error {}

/** Reads a stretch, in halves if it fails. A sector that cannot be read stays blank, and is healed as on a drive. */
async function fill(bytes, file, start, end) {
  try {
    bytes.set(new Uint8Array(await file.slice(start, end).arrayBuffer()), start);
  } catch (error) {
    if (error.name === "NotFoundError") throw error;
    if (end - start <= SECTOR) return;
    const middle = start + Math.ceil((end - start) / SECTOR / 2) * SECTOR;
    await fill(bytes, file, start, middle);
    await fill(bytes, file, middle, end);
  }
}

export async function heldInMemory(files) {
  const size = files.reduce((sum, { data }) => sum + data.size, 0);
  if (size > MOST_HELD) {
    throw new TooLarge(
      `That is ${Math.ceil(size / 1e6).toLocaleString("en")} MB. This browser must hold all of it in memory, and ` +
        `can take ${(MOST_HELD / 1e6).toLocaleString("en")} MB. Choose one disc at a time, or use Chrome, Edge or Firefox.`,
    );
  }
  const held = [];
  const step = 4096 * SECTOR;
  for (const { name, data } of files) {
    const bytes = new Uint8Array(data.size);
    for (let start = 0; start < data.size; start += step)
      await fill(bytes, data, start, Math.min(start + step, data.size));
    held.push({ name, data: { size: data.size, lastModified: data.lastModified, held: bytes.buffer } });
  }
  return held;
}
