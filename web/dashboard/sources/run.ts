import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { InputError } from '../../../cli/tools/input-error.ts';
import type { Inventory } from '../../../cli/tools/inventory/inventory.ts';
import { formatHostPort, type HostPort } from '../../../common/net/address.ts';
import type { ObjectsReply } from '../objects-route.ts';
import { readBody } from '../read-body.ts';
import { MAX_METRICS_BYTES, SCRAPE_TIMEOUT_MS, type Source } from './source.ts';

const MAX_OBJECTS_BYTES = 256 * 2 ** 20;
const LOAD_TIMEOUT_MS = 60_000;

/** A `sluice run`, through its admin API. */
export function runSource(admin: HostPort): Source {
  const address = formatHostPort(admin);
  let version = '';
  let current: Inventory | undefined;

  async function read(path: string, maxBytes: number, timeoutMs: number): Promise<string> {
    const request = get({ ...admin, path, agent: false, signal: AbortSignal.timeout(timeoutMs) });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const text = await readBody(response, maxBytes);
    if (response.statusCode !== 200) throw new Error(`it answered ${response.statusCode}`);
    return text;
  }

  return {
    name: `sluice run at ${address}`,
    refreshMs: 2000,
    async load() {
      try {
        const path = `/objects?unless=${encodeURIComponent(version)}`;
        const reply = JSON.parse(await read(path, MAX_OBJECTS_BYTES, LOAD_TIMEOUT_MS)) as ObjectsReply;
        current = reply.inventory ?? current;
        if (!Array.isArray(current?.objects)) throw new Error('it sent no objects');
        version = reply.version;
        return current;
      } catch (error) {
        const why = (error as Error).message;
        throw new InputError(
          `cannot read ${address} (${why}); it must be the --admin of a running sluice run`,
        );
      }
    },
    scrape: () =>
      read('/metrics', MAX_METRICS_BYTES, SCRAPE_TIMEOUT_MS).then(
        (text) => ({ scrapes: [{ proxy: address, text }], blindSpots: [] }),
        (error: Error) => ({ scrapes: [], blindSpots: [`Could not read the figures: ${error.message}.`] }),
      ),
    close: async () => undefined,
  };
}
