/** Runs the library in Pyodide. Every part comes in the first message, and nothing is fetched. */
import libjpegTurbo from "@cornerstonejs/codec-libjpeg-turbo-8bit/wasmjs";
import { canRead, mount, reportReadErrors } from "./chosen-files.js";

const SITE = "/lib/python3.14/site-packages";
const EDITS = "/data/edits.json";
const asText = (bytes) => new TextDecoder().decode(bytes);
const asModule = (bytes) => import(`data:text/javascript,${encodeURIComponent(asText(bytes))}`);
const FULL_CHROMA = 0;
let encoder;
let python;
let library;
let routes;
let knownEdits = "";

const JOBS = {
  async start(parts) {
    const headers = { "Content-Type": "application/wasm" };
    globalThis.fetch = async (url) => new Response(parts[String(url).split("/").pop()], { headers });
    const { loadPyodide } = await asModule(parts["pyodide.mjs"]);
    python = await loadPyodide({
      indexURL: "https://parts.invalid/",
      createPyodideModule: (await asModule(parts["pyodide.asm.mjs"])).default,
      lockFileContents: asText(parts["pyodide-lock.json"]),
    });
    encoder = new (await libjpegTurbo({ wasmBinary: parts["jpeg.wasm"] })).JPEGEncoder();
    encoder.setProgressive(0);
    encoder.setSubSampling(FULL_CHROMA);
    python.unpackArchive(parts["packages.zip"], "zip", { extractDir: SITE });
    python.FS.mkdir("/data");
    reportReadErrors(python.FS);
    library = python.pyimport("photocd.viewer.worker");
  },

  canRead,

  open(files) {
    mount(python.FS, "/Discs", files);
    routes = library.start(jpeg);
  },

  showEarlierFiles(files) {
    mount(python.FS, "/Earlier", files);
    library.link_earlier_files();
  },

  mergeEdits: ({ kept, loaded }) => plain(library.merge_edits(kept, loaded)),

  /** `edits` come if they differ from those of the last request, and go back if this one has changed them. */
  request({ method, path, query, body, edits }) {
    if (edits !== undefined) setEdits(edits);
    const [status, headers, data] = plain(routes.answer(method, path, query, body));
    const saved = path === "export" ? plain(library.saved()).map(takeSaved) : [];
    return { status, headers, data, saved, edits: method === "POST" ? changedEdits() : undefined };
  },
};

function setEdits(text) {
  knownEdits = text;
  if (text) python.FS.writeFile(EDITS, text);
  else if (python.FS.analyzePath(EDITS).exists) python.FS.unlink(EDITS);
}

function changedEdits() {
  const text = python.FS.analyzePath(EDITS).exists ? python.FS.readFile(EDITS, { encoding: "utf8" }) : "";
  if (text === knownEdits) return undefined;
  knownEdits = text;
  return text;
}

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
    postMessage({ result }, result?.saved?.map(([, data]) => data.buffer) ?? []);
  } catch (error) {
    postMessage({ error: String(error) });
  }
};
