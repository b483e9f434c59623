// Compiles the modules that the page imports, with the very Python that will run them: node precompile.mjs
// It is run in the page's build folder, and rewrites packages.zip and python_stdlib.zip there.
import { readFileSync, writeFileSync } from "node:fs";
import { loadPyodide } from "pyodide";

const python = await loadPyodide();
python.FS.writeFile("/packages.zip", readFileSync("packages.zip"));
python.FS.writeFile("/python_stdlib.zip", readFileSync("node_modules/pyodide/python_stdlib.zip"));
python.runPython(`
import importlib.util, marshal, re, site, sys, zipfile
zipfile.ZipFile("/packages.zip").extractall(site.getsitepackages()[0])
import photocd.viewer.worker, photocd.kernels._speedups, pycdlib
files = (getattr(module, "__file__", None) or "" for module in list(sys.modules.values()))
used = {re.split(r"site-packages/|\\.zip/", file)[-1] for file in files}
for name in ("packages", "python_stdlib"):
    with zipfile.ZipFile(f"/{name}.zip") as old, zipfile.ZipFile(f"/{name}.new", "w") as new:
        for member in old.namelist():
            data = old.read(member)
            if member.endswith(".py") and (member in used or member.startswith("photocd/")):
                code = marshal.dumps(compile(data, member, "exec", dont_inherit=True))
                member, data = member + "c", importlib.util.MAGIC_NUMBER + bytes(12) + code
            new.writestr(member, data)
`);
for (const name of ["packages", "python_stdlib"]) writeFileSync(`${name}.zip`, python.FS.readFile(`/${name}.new`));
