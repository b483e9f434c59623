/**
 * Saving, in the page that stands alone. The library writes each picture into its own memory, and this hands it over.
 * Each function stands in for a route, and has `ask(method, path, body)` to reach the library's own.
 */
import { Downloads, planDownloads } from "./downloads.js";
import { earlierFiles, FolderWriter, folderName } from "./folder.js";
import { run } from "./python.js";
import { keptEdits } from "./storage.js";

const SAVED = "/Saved/";
/** The saving that is under way: its receiver, its latest progress, and what went wrong in handing over. */
let saving = null;
/** The pictures that stopped savings have downloaded, and for what purpose and with which edits. */
let unfinished = { purpose: "", edits: "", handed: [] };

const inFolder = (path) => `${folderName()}/${path.slice(SAVED.length)}`;

/** What the library would do, and where that is for the user. */
async function plan(ask, { place: _, ...wishes }) {
  let forecast = await ask("POST", "destinations", wishes);
  if (folderName() !== undefined) {
    const tops = forecast.promise.map((path) => path.slice(SAVED.length).split("/")[0]);
    const files = await earlierFiles([forecast.name, ...tops].map((name) => name.replace(/ \(\d+\)$/, ""))).catch(
      () => {
        throw new Error(`The folder ${folderName()} cannot be read any more. Choose another place.`);
      },
    );
    await run("showEarlierFiles", files);
    forecast = await ask("POST", "destinations", wishes);
    return {
      wishes,
      forecast,
      folders: forecast.folders.map((each) => ({ ...each, path: inFolder(each.path) })),
      done: [],
    };
  }
  const { sizes } = await ask("POST", "sizes", wishes);
  const canGoOn = unfinished.purpose === wishes.purpose && unfinished.edits === keptEdits();
  const left = sizes.filter(({ index }) => !(canGoOn && unfinished.handed.includes(index)));
  const parts = planDownloads(left.length ? left : sizes);
  const done = left.length ? sizes.filter((size) => !left.includes(size)).map(({ index }) => index) : [];
  const folders = parts.map(({ name, pictures }) => ({ path: `the download ${name}`, count: pictures.length }));
  return { wishes, forecast, folders, parts, done };
}

async function destinations(ask, body) {
  const { forecast, folders, done } = await plan(ask, body);
  const remark = done.length ? `The other ${done.length} came before the last saving stopped, and are left out.` : "";
  return { ...forecast, folders, remark };
}

async function start(ask, body) {
  const { wishes, forecast, folders, parts, done } = await plan(ask, body);
  if (parts?.length === 0) throw new Error("None of these pictures can be read. Clean the disc, or try another drive.");
  const count = forecast.folders.reduce((sum, folder) => sum + folder.count, 0);
  const pictures = (wishes.pictures ?? [...Array(count).keys()]).filter((index) => !done.includes(index));
  // Downloads have their own names, and leaving out a whole disc must not look like a change of folders.
  const first = await ask("POST", "export", { ...wishes, pictures, promise: parts ? undefined : wishes.promise });
  const receiver = parts ? new Downloads(parts) : new FolderWriter(folders.map(({ path }) => path));
  saving = { receiver, done, purpose: wishes.purpose, edits: keptEdits(), faults: [] };
  return handOver(first);
}

async function progress(ask) {
  if (!saving) return { state: "none" };
  const broken = (error) => ({
    ...saving.latest,
    state: "stopped",
    messages: [...saving.latest.messages, error.message],
    files: [],
  });
  const next = await ask("GET", "export").catch(broken);
  return handOver(next.id ? next : broken(new Error("The saving was broken off. Your corrections are kept.")));
}

/** A picture counts as saved only when it has been handed over. Whatever ends the saving, what is finished goes out. */
async function handOver({ files, ...latest }) {
  const { receiver, done, faults, purpose, edits } = saving;
  const isOver = latest.state !== "running";
  saving.latest = latest;
  for (const [path, data] of files) {
    try {
      await receiver.add(latest.latest, path, data);
    } catch {
      faults.push(`${path} could not be written. Make room on the disk or choose another place, and save again.`);
    }
  }
  if (isOver) {
    saving = null;
    try {
      receiver.finish();
    } catch {
      faults.push("The last download could not be made, for lack of memory. Close other tabs, and save again.");
    }
    unfinished = { purpose, edits, handed: latest.state === "stopped" ? [...done, ...receiver.handed] : [] };
  }
  return {
    ...latest,
    total: latest.total + done.length,
    done: latest.done + done.length,
    there: latest.there + done.length,
    saved: receiver.handed.length,
    folders: receiver.places,
    messages: [...latest.messages, ...faults],
  };
}

export const SAVING_ROUTES = { "POST destinations": destinations, "POST export": start, "GET export": progress };

addEventListener("beforeunload", (event) => saving && event.preventDefault());
