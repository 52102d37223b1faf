import { createHash } from 'node:crypto';

const MAX_LABEL_LENGTH = 63;
const DIGEST_LENGTH = 16;

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, DIGEST_LENGTH);
}

/**
 * The name of everything but the ServiceAccount. A Service's is the strictest: 63 characters, no
 * dot, a letter first. A digest never ends in "-sluice", so the two forms cannot collide.
 */
export function resourceName(gatewayName: string): string {
  const plain = `${gatewayName}-sluice`;
  if (plain.length <= MAX_LABEL_LENGTH && /^[a-z][^.]*$/.test(plain)) return plain;
  return withDigest(gatewayName.replaceAll('.', '-').replace(/^\d/, 'gw-$&'), '-', gatewayName);
}

/** An object's name as a label's value. No name holds "_", so the two forms cannot collide. */
export function labelValue(name: string): string {
  return name.length <= MAX_LABEL_LENGTH ? name : withDigest(name, '_', name);
}

function withDigest(stem: string, separator: string, name: string): string {
  return `${stem.slice(0, MAX_LABEL_LENGTH - DIGEST_LENGTH - 1)}${separator}${digest(name)}`;
}
