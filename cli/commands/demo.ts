import type { Command } from 'commander';
import { onShutdown } from '../lifecycle.ts';

const HELP = `
It needs no cluster, Redis or network. It listens on 127.0.0.1:8080, or on a free port if that is taken.`;

async function demo(): Promise<void> {
  const [{ ADDRESS, startSampleShop }, { tour }, { startDashboard }, { FileGateway }] = await Promise.all([
    import('../demo/sample-shop.ts'),
    import('../demo/tour.ts'),
    import('../../web/dashboard/start.ts'),
    import('../file-gateway.ts'),
  ]);
  const shop = await startSampleShop();
  const gateway = new FileGateway({ paths: [shop.file], address: ADDRESS, say: console.log });
  onShutdown(() => gateway.stop());
  await gateway.start();
  const { port } = await gateway.serveAdmin(ADDRESS, 0);
  const dashboard = await startDashboard({ admin: { host: ADDRESS, port } });
  onShutdown(dashboard.close);
  console.log(tour(shop, dashboard.url));
}

export function register(program: Command): void {
  program
    .command('demo')
    .description(
      'start sample backends behind a gateway with auth and a rate limit, and print curl lines to try',
    )
    .addHelpText('after', HELP)
    .action(demo);
}
