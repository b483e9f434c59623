/** Runs the library in Pyodide. Every part comes in the first message, and nothing is fetched. */
import libjpegTurbo from "@cornerstonejs/codec-libjpeg-turbo-8bit/wasmjs";

const SITE = "/lib/python3.14/site-packages";
const asModule = async (blob) => import(`data:text/javascript,${encodeURIComponent(await blob.text())}`);
const FULL_CHROMA = 0;
let encoder;
let python;
let library;
let routes;

const JOBS = {
  async start(parts) {
    globalThis.fetch = async (url) => new Response(parts[String(url).split("/").pop()]);
    const { loadPyodide } = await asModule(parts["pyodide.mjs"]);
    python = await loadPyodide({
      indexURL: "https://parts.invalid/",
      createPyodideModule: (await asModule(parts["pyodide.asm.mjs"])).default,
      lockFileContents: await parts["pyodide-lock.json"].text(),
    });
    encoder = new (await libjpegTurbo({ wasmBinary: await parts["jpeg.wasm"].arrayBuffer() })).JPEGEncoder();
    encoder.setProgressive(0);
    encoder.setSubSampling(FULL_CHROMA);
    python.unpackArchive(await parts["packages.zip"].arrayBuffer(), "zip", { extractDir: SITE });
    python.FS.mkdir("/data");
    python.FS.mkdir("/Discs");
    library = python.pyimport("photocd.viewer.worker");
  },

  open({ files, sources, edits }) {
    // A file is read in slices as they are wanted, and is never held whole.
    python.FS.mount(python.FS.filesystems.WORKERFS, { blobs: files }, "/Discs");
    for (const { name, data } of files) {
      // A disc is known by its files' times, which must outlast a restart.
      Object.assign(python.FS.lookupPath(`/Discs/${name}`).node, {
        mtime: data.lastModified,
        ctime: data.lastModified,
      });
    }
    if (edits) python.FS.writeFile("/data/edits.json", edits);
    routes = library.start(python.toPy(sources.map((name) => `/Discs/${name}`)), jpeg);
  },

  request({ method, path, query, body }) {
    const [status, headers, data] = plain(routes.answer(method, path, query, body));
    const isEdit = status === 200 && method === "POST" && (path === "edits" || path === "date");
    const edits = isEdit ? python.FS.readFile("/data/edits.json", { encoding: "utf8" }) : null;
    return { status, headers, data, edits, saved: path === "export" ? plain(library.saved()).map(takeSaved) : [] };
  },
};

function takeSaved(name) {
  const data = python.FS.readFile(`/Saved/${name}`);
  python.FS.unlink(`/Saved/${name}`);
  return [name, data];
}

function plain(proxy) {
  const value = proxy.toJs({ dict_converter: Object.fromEntries });
  proxy.destroy();
  return value;
}

function jpeg(rgb, width, height, quality) {
  const pixels = rgb.getBuffer("u8");
  encoder.getDecodedBuffer({ width, height, bitsPerSample: 8, componentCount: 3, isSigned: false }).set(pixels.data);
  pixels.release();
  encoder.setQuality(quality);
  encoder.encode();
  return encoder.getEncodedBuffer();
}

globalThis.onmessage = async ({ data: { job, values } }) => {
  try {
    const result = await JOBS[job](values);
    postMessage({ result }, result?.saved.map(([, data]) => data.buffer) ?? []);
  } catch (error) {
    postMessage({ error: String(error) });
  }
};
