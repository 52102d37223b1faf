import type { KeyPair } from '../../common/config/settings.ts';
import { resourceType } from '../kube/api.ts';
import type { ObjectMeta } from '../objects.ts';

export const SECRETS = resourceType('', 'v1', 'Secret', 'secrets');

/** A type of its own keeps it from the compiler, so that no policy can refer to its keys. */
export const CA_SECRET_TYPE = 'gateway.sluice.dev/stream-ca';

/** `ca.crt` and `ca.key` list the same CAs, oldest first. */
export interface CaSecret {
  metadata: ObjectMeta;
  type: string;
  data?: { 'ca.crt'?: string; 'ca.key'?: string };
}

export function caSecretName(installation: string): string {
  return `${installation}-stream-ca`;
}

export function readCas({ metadata, data }: CaSecret): KeyPair[] {
  const certificates = pemBlocks(data?.['ca.crt']);
  const keys = pemBlocks(data?.['ca.key']);
  return certificates.map((certificate, index) => {
    const key = keys[index];
    if (key === undefined)
      throw new Error(`Secret ${metadata.name} lacks a key. Delete it, and it is made anew.`);
    return { certificate, key };
  });
}

export function writeCas(metadata: ObjectMeta, cas: KeyPair[]): CaSecret {
  const keys = cas.map(({ key }) => key).join('');
  const data = { 'ca.crt': btoa(trustBundleOf(cas)), 'ca.key': btoa(keys) };
  return { metadata, type: CA_SECRET_TYPE, data };
}

export function trustBundleOf(cas: KeyPair[]): string {
  return cas.map(({ certificate }) => certificate).join('');
}

function pemBlocks(base64 = ''): string[] {
  const blocks = atob(base64).match(/-----BEGIN [^-]+-----[^-]+-----END [^-]+-----/g) ?? [];
  return blocks.map((block) => `${block}\n`);
}
