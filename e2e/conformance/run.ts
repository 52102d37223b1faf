// Runs the official Gateway API conformance suite against the chart. Usage: run.ts [TEST_NAME]
import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { foreignAddress, reservedAddress } from '../../hack/cluster/addresses.ts';
import {
  installGatewayApi,
  loadAs,
  productImage,
  publicImages,
  withCluster,
} from '../../hack/cluster/cluster.ts';
import { inCluster, repository } from '../../hack/cluster/state.ts';
import { goModuleFiles } from '../../hack/tools/go.ts';
import { tool } from '../../hack/tools/index.ts';
import { main } from '../../hack/tools/process.ts';
import { profiles, readReport, reportPath, shortfalls } from './report.ts';

const suiteModule = 'sigs.k8s.io/gateway-api/conformance';
const onlyTest = process.argv[2];

async function suiteImages(): Promise<string[]> {
  const images = new Set<string>();
  for (const part of ['base', 'tests']) {
    const folder = await goModuleFiles('conformance', suiteModule, part);
    for (const file of (await readdir(folder)).filter((name) => name.endsWith('.yaml'))) {
      const manifests = await readFile(join(folder, file), 'utf8');
      for (const image of manifests.match(/(?<=\bimage: )\S+/g) ?? []) images.add(image);
    }
  }
  return [...images];
}

async function install(imageTag: string): Promise<void> {
  await installGatewayApi('experimental');
  const release = ['upgrade', '--install', 'sluice', join(repository, 'charts', 'sluice')];
  await inCluster('helm', [
    ...release,
    '--namespace=sluice-system',
    '--create-namespace',
    `--values=${join(import.meta.dirname, 'values.yaml')}`,
    `--set-string=image.tag=${imageTag}`,
    '--wait',
  ]);
}

async function reportFlags(): Promise<string[]> {
  const { version } = JSON.parse(await readFile(join(repository, 'package.json'), 'utf8')) as {
    version: string;
  };
  return [
    `--report-output=${reportPath}`,
    '--organization=sluice',
    '--project=sluice',
    `--version=v${version}`,
    '--url=https://sluice.dev',
    '--contact=CONTRIBUTING.md',
  ];
}

async function runSuite(): Promise<void> {
  // The suite cannot begin while the namespaces of an earlier run are still being deleted.
  await inCluster('kubectl', ['delete', 'namespaces', '--selector=gateway-conformance', '--timeout=5m']);
  if (!onlyTest) await rm(reportPath, { force: true });
  // No flag names a feature: the suite reads them from the GatewayClass's status.
  const flags = [
    '-test.v',
    '-test.timeout=60m',
    '--gateway-class=sluice',
    `--conformance-profiles=${profiles.join(',')}`,
    `--usable-address=${reservedAddress}`,
    `--unusable-address=${foreignAddress}`,
    ...(onlyTest ? [`--run-test=${onlyTest}`] : await reportFlags()),
  ];
  await inCluster(await tool('conformance'), flags, { show: true });
}

await main(() =>
  withCluster(async () => {
    const image = await productImage('dev');
    // A tag of its own for each build, so that a cluster that stays up never tests an old one.
    const tag = image.id.replace('sha256:', '').slice(0, 12);
    await loadAs(image, tag);
    await publicImages(await suiteImages());
    await install(tag);
    await runSuite();
    if (onlyTest) return;
    // The suite succeeds even when it skips the tests of a feature that the class does not claim.
    const problems = shortfalls(readReport());
    if (problems.length > 0) throw new Error(`The report is not whole:\n${problems.join('\n')}`);
  }),
);
