// Gives the test cluster what the quick start assumes of any cluster: the Gateway API, and public images.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publicImages } from './cluster/cluster.ts';
import { execScript, repository } from './cluster/state.ts';
import { gatewayApiCrds } from './tools/index.ts';
import { main, run } from './tools/process.ts';

const NAMING_IMAGES = ['charts/sluice/values.yaml', 'examples/cluster/backend.yaml'];

await main(async () => {
  const texts = NAMING_IMAGES.map((file) => readFileSync(join(repository, file), 'utf8'));
  await publicImages(texts.flatMap((text) => text.match(/(?<=image: )\S+/g) ?? []));
  const crds = (await gatewayApiCrds('standard')).flatMap((file) => ['-f', file]);
  await run(execScript, ['kubectl', 'apply', '--server-side', '--force-conflicts', ...crds]);
  await run(execScript, ['kubectl', 'wait', '--for=condition=Established', ...crds]);
  console.log('The cluster has the standard Gateway API CRDs, and the images of the chart and the examples.');
});
