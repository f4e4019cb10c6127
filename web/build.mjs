// Bundles the page: node build.mjs SOURCE_FOLDER OUTPUT_FOLDER

import { appendFileSync, copyFileSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { build } from "esbuild";

const [source, out] = process.argv.slice(2);
const { metafile } = await build({
  entryPoints: [join(source, "app.ts"), join(source, "app.css")],
  outdir: out,
  nodePaths: [resolve("node_modules")],
  bundle: true,
  format: "esm",
  minify: true,
  metafile: true,
  target: "es2022",
});
copyFileSync(join(source, "index.html"), join(out, "index.html"));

// The licence of each package goes wherever its code does.
const inputs = Object.keys(metafile.inputs);
const folders = inputs.map((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0]);
for (const folder of new Set(folders.filter(Boolean))) {
  const licence = readFileSync(join(folder, "LICENSE"), "utf8");
  appendFileSync(join(out, "app.js"), `/* ${folder.split("node_modules/").pop()}\n${licence}*/\n`);
}
