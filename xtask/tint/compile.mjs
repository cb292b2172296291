// @ts-check
// Compiles the WGSL files named as arguments with Tint. Exits 1 if any has an error.

import { readFileSync } from "node:fs";
import { create } from "webgpu";

/**
 * @param {GPUDevice} device
 * @param {string} path
 * @returns {Promise<boolean>} whether the shader is valid
 */
async function compiles(device, path) {
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code: readFileSync(path, "utf8") });
  const { messages } = await module.getCompilationInfo();
  for (const { lineNum, linePos, type, message } of messages) {
    console.error(`${path}:${lineNum}:${linePos}: ${type}: ${message}`);
  }
  return (await device.popErrorScope()) === null;
}

/** @type {GPU} */
const gpu = create(["backend=null"]);
const adapter = await gpu.requestAdapter();
if (adapter === null) {
  throw new Error("Dawn offers no null adapter");
}
const requiredFeatures = /** @type {GPUFeatureName[]} */ (
  adapter.features.has("subgroups") ? ["subgroups"] : []
);
const device = await adapter.requestDevice({ requiredFeatures });

const paths = process.argv.slice(2);
let accepted = 0;
for (const path of paths) {
  accepted += Number(await compiles(device, path));
}
console.log(`Tint accepts ${accepted} of ${paths.length} shaders`);
device.destroy();
process.exit(accepted === paths.length ? 0 : 1);
