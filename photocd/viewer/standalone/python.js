/** The worker that runs the library: one job at a time, and started afresh if it dies. */
import { keptEdits } from "./storage.js";

const FETCHED_AS = { "pyodide.asm.wasm": "application/wasm" };
const BROKEN = "That failed, perhaps for lack of memory. Your corrections are kept. Close other tabs, and try again.";
let worker;
let chosen = null;
let queue = Promise.resolve();

async function unpacked({ id, textContent }) {
  const packed = Uint8Array.fromBase64?.(textContent) ?? Uint8Array.from(atob(textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return [id, new Blob([await new Response(stream).blob()], { type: FETCHED_AS[id] ?? "" })];
}

function ask(job, values) {
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => ("error" in data ? reject(new Error(data.error)) : resolve(data.result));
    worker.onerror = ({ message }) => reject(new Error(message));
    worker.postMessage({ job, values });
  });
}

async function start() {
  const parts = Object.fromEntries(await Promise.all([...document.querySelectorAll("script.part")].map(unpacked)));
  worker?.terminate();
  // A page from a file may start a module worker only from such an address.
  worker = new Worker(`data:text/javascript,${encodeURIComponent(await parts["worker.js"].text())}`, {
    type: "module",
  });
  await ask("start", parts);
}

function inTurn(work) {
  const done = queue.then(work);
  queue = done.catch(() => {});
  return done;
}

let started;
export function startPython() {
  started = inTurn(start);
  return started;
}

const mount = () => ask("open", { ...chosen, edits: keptEdits() });

export function openFiles(files, sources) {
  chosen = { files, sources };
  return started.then(() => inTurn(mount));
}

/** The library answers for its own faults, so an error here means that the worker is broken. */
export const request = (values, signal) =>
  inTurn(async () => {
    signal?.throwIfAborted();
    // A saving does not outlast its worker, so it is not asked after again.
    for (let tries = values.path === "export" ? 1 : 2; tries > 0; tries--) {
      try {
        return await ask("request", values);
      } catch {
        await start();
        await mount();
      }
    }
    return { status: 500, data: JSON.stringify({ error: BROKEN }) };
  });
