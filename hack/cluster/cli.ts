import { main, run } from '../tools/process.ts';
import { down, isUp, loadAs, productImage, publicImages, releasedImage, up, withCluster } from './cluster.ts';
import { clusterName, execScript } from './state.ts';

const usage = `Usage: hack/node hack/cluster/cli.ts COMMAND
  up               Start the cluster that SLUICE_CLUSTER names (default: sluice)
  down             Remove it
  image [TAG]      Build sluice:TAG (default: dev), and load it if the cluster is up
  provide IMAGE... Make public images usable in a cluster that cannot pull them
  run COMMAND...   Run a command in the cluster with sluice:dev, sluice:next and sluice:released loaded.
                   A cluster that was not up is started first and removed afterwards`;

await main(async () => {
  const [command, ...args] = process.argv.slice(2);
  switch (command) {
    case 'up':
      await up();
      return console.log(`The cluster "${clusterName}" is up. Try: hack/cluster/exec kubectl get nodes`);
    case 'down':
      return down();
    case 'image': {
      const { name } = await productImage(args[0] ?? 'dev');
      return console.log(`Built ${name}${(await isUp()) ? ` and loaded it into "${clusterName}"` : ''}.`);
    }
    case 'provide':
      return publicImages(args);
    case 'run':
      return withCluster(async () => {
        await loadAs(await productImage('dev'), 'next');
        await releasedImage();
        await run(execScript, args, { show: true });
      });
    default:
      throw new Error(usage);
  }
});
