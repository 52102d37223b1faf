import { z } from 'zod';
import type { ProgressSource } from '../status/gateway-progress.ts';

/** It rides on the renewals that the leader writes anyway, so it costs no write of its own. */
export const PROXIES_ANNOTATION = 'gateway.sluice.dev/proxies';

/** Each renewal stores it again. */
const MAX_ANNOTATION_LENGTH = 64 * 1024;

const proxyListSchema = z.object({
  gateways: z.array(
    z.object({
      gateway: z.string(),
      version: z.number(),
      proxies: z.array(z.object({ name: z.string(), version: z.number(), refused: z.boolean().optional() })),
    }),
  ),
  /** How many Gateways there was no room for. */
  omitted: z.number(),
});

/** The newest config version of each Gateway, and what each of its proxies has acknowledged. */
export type ProxyList = z.output<typeof proxyListSchema>;

/** Names and numbers only. Gateways with a proxy out of step come first, in case not all fit. */
export function encodeProxyList(streams: ReadonlyMap<string, ProgressSource>): string {
  const all = Array.from(streams, ([gateway, { version, proxies }]) => ({
    gateway,
    version,
    proxies: Array.from(proxies, ({ name, ack }) => ({
      name,
      version: ack?.version ?? 0,
      refused: ack?.rejection === undefined ? undefined : true,
    })),
  }));
  const inStep = ({ version, proxies }: (typeof all)[number]): number =>
    Number(proxies.length > 0 && proxies.every((proxy) => proxy.version === version));
  let room = MAX_ANNOTATION_LENGTH;
  const gateways = all
    .toSorted((a, b) => inStep(a) - inStep(b))
    .filter((entry) => {
      const { length } = JSON.stringify(entry);
      if (length >= room) return false;
      room -= length + 1;
      return true;
    });
  return JSON.stringify({ gateways, omitted: all.length - gateways.length } satisfies ProxyList);
}

export function decodeProxyList(text: string): ProxyList | undefined {
  try {
    return proxyListSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
