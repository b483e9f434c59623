/**
 * Shows how a saving goes, and what came of it.
 * @typedef {{ id: string, state: string, folders: string[], messages: string[], details: string[], total: number,
 *   done: number, saved: number, there: number, damaged: number, usersOwn: number[] }} Progress
 */
import { call, reason } from "./api.js";
import { counted, dialog, fillList, onClicks, part, showDetails } from "./dom.js";

const PAUSE = 200;

/** The id of the saving that is running, if any. */
let running = "";
export const isRunning = () => running !== "";

/** @param {Progress} progress */
const unsaved = ({ total, saved, there, usersOwn }) => total - saved - there - usersOwn.length;

/** @param {Progress} progress @param {boolean} canKeepBoth */
function outcome(progress, canKeepBoth) {
  const { state, saved, there, damaged, usersOwn } = progress;
  const were = (/** @type {number} */ count) => `${count.toLocaleString("en")} ${count === 1 ? "was" : "were"}`;
  const sentences = [
    (saved || !(there || usersOwn.length)) && `${counted(saved)} saved.`,
    there && `${were(there)} there already.`,
    damaged && `Of these, ${were(damaged)} damaged on the disc.`,
    usersOwn.length && `${were(usersOwn.length)} changed by you or another program, and kept.`,
    canKeepBoth && "“Keep both” saves the picture from the disc beside such a file, with (new) in its name.",
    unsaved(progress) && `${were(unsaved(progress))} not saved.`,
    state === "stopped" && "Saving again does the rest.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** @param {Progress} progress */
function heading(progress) {
  if (progress.state !== "finished") return progress.state === "running" ? "Saving…" : "Stopped";
  if (unsaved(progress)) return unsaved(progress) < progress.total ? "Not all were saved" : "Nothing was saved";
  return progress.messages.length ? "Saved, with notes" : "Saved";
}

/** @param {Progress} progress @param {boolean} isOurs */
function show(progress, isOurs) {
  const wasRunning = isRunning();
  running = progress.state === "running" ? progress.id : "";
  const canKeepBoth = isOurs && !running && progress.usersOwn.length > 0;
  part("save-form").hidden = true;
  part("save-report").hidden = false;
  part("save-title").textContent = heading(progress);
  Object.assign(part("progress"), { max: progress.total, value: progress.done });
  part("save-status").textContent = running
    ? `${progress.done} of ${counted(progress.total)}`
    : outcome(progress, canKeepBoth);
  fillList(part("save-folder"), progress.folders);
  fillList(part("save-messages"), progress.messages);
  showDetails("save-details", progress.details);
  part("progress").hidden = part("save-stop").hidden = !running;
  part("save-close").hidden = part("save-back").hidden = isRunning();
  part("save-both").hidden = !canKeepBoth;
  if (!dialog("save").open) dialog("save").showModal();
  if (running && wasRunning) return;
  part(running ? "save-stop" : "save-close").focus({ preventScroll: true });
  dialog("save").scrollTop = 0;
}

/** Resolves to how the saving ended. @param {Progress} progress @param {boolean} isOurs whether this page asked for it */
export async function follow(progress, isOurs = true) {
  show(progress, isOurs);
  while (isRunning()) {
    const pause = new Promise((resolve) => setTimeout(resolve, PAUSE));
    const next = call("GET", "export", { id: running }).catch((error) => ({ messages: [reason(error)] }));
    const [answer] = await Promise.all([next, pause]);
    progress = answer.id ? answer : { ...progress, ...answer, state: "stopped" };
    show(progress, isOurs);
  }
  return progress;
}

onClicks({ "save-stop": () => call("POST", "stop", { id: running }).catch(() => {}) });
