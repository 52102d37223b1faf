// Gives the test cluster what the quick start assumes of any cluster: the Gateway API, and public images.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { main } from '../tools/process.ts';
import { installGatewayApi, publicImages } from './cluster.ts';
import { repository } from './state.ts';

const NAMING_IMAGES = ['charts/sluice/values.yaml', 'examples/cluster/backend.yaml'];

await main(async () => {
  const texts = NAMING_IMAGES.map((file) => readFileSync(join(repository, file), 'utf8'));
  await publicImages(texts.flatMap((text) => text.match(/(?<=image: )\S+/g) ?? []));
  await installGatewayApi('standard');
  console.log('The cluster has the standard Gateway API CRDs, and the images of the chart and the examples.');
});
