/** The worker that runs the library: one job at a time, and started afresh if it dies. */
import { heldInMemory } from "./holding.js";
import { keepEdits, keptEdits } from "./storage.js";

const BROKEN = "That failed, perhaps for lack of memory. Your corrections are kept. Close other tabs, and try again.";
let worker;
/** The files that are open, and the edits as the worker has them. */
let [chosen, sentEdits] = [[], ""];
let queue = Promise.resolve();
let started;

/** The bytes of one of the parts that the page carries. */
export function unpacked({ textContent }) {
  const packed = Uint8Array.fromBase64?.(textContent) ?? Uint8Array.from(atob(textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

function ask(job, values, transfer = []) {
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => ("error" in data ? reject(new Error(data.error)) : resolve(data.result));
    worker.onerror = ({ message }) => reject(new Error(message));
    worker.postMessage({ job, values }, transfer);
  });
}

/** From a file, Chromium starts a module worker only at a data address. In WebKit, such a worker can read no file. */
function addressOf(script) {
  if (location.protocol !== "file:") return URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  return `data:text/javascript,${encodeURIComponent(new TextDecoder().decode(script))}`;
}

async function start() {
  const scripts = [...document.querySelectorAll("script.part")];
  const parts = Object.fromEntries(await Promise.all(scripts.map(async (each) => [each.id, await unpacked(each)])));
  worker?.terminate();
  worker = new Worker(addressOf(parts["worker.js"]), { type: "module" });
  sentEdits = "";
  await ask("start", parts, Object.values(parts));
}

function inTurn(work) {
  const done = queue.then(work);
  queue = done.catch(() => {});
  return done;
}

export function startPython() {
  started = inTurn(start);
  return started;
}

async function mount() {
  if (await ask("canRead", new Blob(["test"]))) return ask("open", chosen);
  const held = await heldInMemory(chosen);
  return ask(
    "open",
    held,
    held.map(({ data }) => data.held),
  );
}

/** Each file has a `name`, with its folders, and its `data`. */
export function openFiles(files) {
  chosen = files;
  return started.then(() => inTurn(mount));
}

/** Does one of the worker's other jobs. */
export const run = (job, values) => started.then(() => inTurn(() => ask(job, values)));

async function askWithEdits(values) {
  const edits = keptEdits(); // only now, since another tab may have changed them while this waited
  const answer = await ask("request", edits === sentEdits ? values : { ...values, edits });
  sentEdits = answer.edits ?? edits;
  if (answer.edits !== undefined) keepEdits(answer.edits);
  return answer;
}

/** The library answers for its own faults, so an error here means that the worker is broken. */
export const request = (values, signal) =>
  inTurn(async () => {
    signal?.throwIfAborted();
    // A saving does not outlast its worker, so it is not asked after again.
    for (let tries = values.path === "export" ? 1 : 2; tries > 0; tries--) {
      try {
        return await askWithEdits(values);
      } catch {
        await start()
          .then(mount)
          .catch(() => {});
      }
    }
    return { status: 500, data: JSON.stringify({ error: BROKEN }), saved: [] };
  });
