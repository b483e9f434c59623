/** How requests reach the library in the page that stands alone: through its worker. */
import { SAVING_ROUTES } from "./exporting.js";
import { request } from "./python.js";

export async function send(url, { method = "GET", body = "", signal }) {
  const [path, query] = url.split("?");
  const route = SAVING_ROUTES[`${method} ${path}`];
  if (!route) {
    const { status, headers, data } = await request({ method, path, query, body }, signal);
    return new Response(data, { status, headers });
  }
  /** Resolves to the library's answer, with the `files` that it has just saved. */
  async function ask(method, path, values = {}) {
    const { status, data, saved } = await request({ method, path, query, body: JSON.stringify(values) }, signal);
    const said = await new Response(data).json();
    if (status !== 200) throw Object.assign(new Error(said.error), { status });
    return path === "export" ? { ...said, files: saved } : said;
  }
  return route(ask, JSON.parse(body || "{}")).then(
    (answer) => Response.json(answer),
    ({ message, status = 500 }) => Response.json({ error: message }, { status }),
  );
}

export async function load(image, url, signal) {
  const response = await send(url, { signal }).catch(() => null);
  const source = URL.createObjectURL(response?.ok ? await response.blob() : new Blob());
  for (const type of ["load", "error"]) image.addEventListener(type, () => URL.revokeObjectURL(source));
  image.src = source;
}
