/** Shows in a dialog's footer that a request is under way, and why it has failed. */
import { reason } from "./api.js";
import { part } from "./dom.js";

/**
 * Work that has been given up leaves the dialog alone, since other work may be using it by then.
 * @param {string} dialog the id of a dialog that has the parts `ID-status` and `ID-error`
 * @param {string} doing @param {AbortSignal} signal @param {(signal: AbortSignal) => Promise<unknown>} work
 */
export async function attemptIn(dialog, doing, signal, work) {
  const [status, problem] = [part(`${dialog}-status`), part(`${dialog}-error`)];
  problem.textContent = "";
  status.textContent = doing;
  await work(signal).catch((error) => {
    if (!signal.aborted) problem.textContent = reason(error);
  });
  if (!signal.aborted) status.textContent = "";
}
