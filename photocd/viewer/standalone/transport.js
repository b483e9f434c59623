/** How requests reach the library in the page that stands alone: through its worker. */
import { deliver, destination, finishZip } from "./delivery.js";
import { request } from "./python.js";
import { keepEdits } from "./storage.js";

/** The pictures of this saving that were made, and could not be handed over. */
let undelivered = [];

export async function send(url, { method = "GET", body = "", signal }) {
  const [path, query] = url.split("?");
  const { status, headers, data, edits, saved } = await request({ method, path, query, body }, signal);
  if (edits) keepEdits(edits);
  if (status === 500 && path === "export") finishZip();
  if (status !== 200 || !(path === "album" || path === "export")) return new Response(data, { status, headers });
  const said = { ...(await new Response(data).json()), folder: destination() };
  if (method === "POST") undelivered = [];
  for (const [name, file] of saved) await deliver(name, file).catch((e) => undelivered.push(`${name}: ${e.message}`));
  if (!said.messages) return Response.json(said);
  if (said.state !== "running") finishZip();
  return Response.json({
    ...said,
    saved: said.saved - undelivered.length,
    messages: [...said.messages, ...undelivered],
  });
}

export async function load(image, url, signal) {
  const response = await send(url, { signal }).catch(() => null);
  const source = URL.createObjectURL(response?.ok ? await response.blob() : new Blob());
  for (const type of ["load", "error"]) image.addEventListener(type, () => URL.revokeObjectURL(source));
  image.src = source;
}
