import { hash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { findOnPath } from '../tools/path.ts';
import { main } from '../tools/process.ts';
import { packageChart, pushChart, writeManifest } from './chart.ts';
import { cosign, publishImage, signImage, writeSboms } from './image.ts';
import { publishPackage } from './npm.ts';
import { checkSettings, output, outputFolder } from './settings.ts';

const steps: Record<string, () => Promise<void>> = {
  async check() {
    checkSettings();
    for (const program of ['cosign', 'syft']) {
      if (!(await findOnPath(program))) throw new Error(`Put ${program} on PATH.`);
    }
    if (readdirSync(outputFolder()).length > 0) {
      throw new Error(`${outputFolder()} holds the files of another run. Remove it.`);
    }
  },
  image: publishImage,
  sbom: writeSboms,
  sign: signImage,
  async chart() {
    await packageChart();
    await cosign('sign', await pushChart());
  },
  manifest: writeManifest,
  npm: publishPackage,
  async checksums() {
    const sums = readdirSync(outputFolder())
      .filter((name) => !name.startsWith('SHA256SUMS'))
      .map((name) => `${hash('sha256', readFileSync(output(name)))}  ${name}\n`);
    writeFileSync(output('SHA256SUMS'), sums.join(''));
    await cosign('sign-blob', `--bundle=${output('SHA256SUMS.sigstore.json')}`, output('SHA256SUMS'));
  },
};

await main(async () => {
  mkdirSync(outputFolder(), { recursive: true });
  for (const name of process.argv.slice(2)) {
    const step = steps[name];
    if (!step) throw new Error(`The steps are ${Object.keys(steps).join(', ')}.`);
    console.error(`Release step: ${name}`);
    await step();
  }
});
