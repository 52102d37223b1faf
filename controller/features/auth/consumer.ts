import { hash } from 'node:crypto';
import type { ConsumerSpec } from '../../../crds/auth/consumer.ts';
import type { ConsumerConfig, Expiring, ScryptHash } from '../../../common/config/auth.ts';
import { calendarTime, secretKey, secretText, secretToken } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { References } from '../../compile/core/contract.ts';

const SCRYPT_PHC = /^\$scrypt\$ln=(\d\d),r=([1-9]\d?),p=([1-5])\$([A-Za-z0-9+/]{11,})\$([A-Za-z0-9+/]{22,})$/;
const MAX_SCRYPT_BYTES = 32 * 1024 * 1024;
const BCRYPT = /^\$2[aby]\$(\d\d)\$[./A-Za-z0-9]{53}$/;

function expiry(text: string | undefined, field: string): Expiring {
  return text === undefined ? {} : { expiresAt: calendarTime(text, `${field}.expiresAt`) };
}

function parseScrypt(text: string, field: string): ScryptHash {
  const [, ln, r, p, salt, digest] = SCRYPT_PHC.exec(text) ?? [];
  if (salt === undefined || digest === undefined) {
    throw invalid(
      field,
      'write $scrypt$ln=15,r=8,p=1$SALT$HASH with p up to 5, as "sluice key new NAME --type basic" prints it',
    );
  }
  const [logCost, blockSize] = [Number(ln), Number(r)];
  if (logCost < 10 || logCost >= 16 * blockSize || 128 * blockSize * 2 ** logCost > MAX_SCRYPT_BYTES) {
    throw invalid(field, 'use an ln of at least 10 and at most 32 MiB of memory, such as ln=15,r=8');
  }
  return { logCost, blockSize, parallelism: Number(p), salt, hash: digest };
}

function checkedBcrypt(text: string, field: string): string {
  const cost = BCRYPT.exec(text)?.[1];
  if (cost === undefined) {
    throw invalid(
      field,
      'write the 60 characters that "htpasswd -nB NAME" prints after the colon, from $2y$ on',
    );
  }
  if (Number(cost) < 4 || Number(cost) > 14) throw invalid(field, 'use a cost from 4 to 14');
  return text;
}

export function compileConsumer(name: string, spec: ConsumerSpec, references: References): ConsumerConfig {
  const { tier = '', scopes = [], apiKeys = [], passwords = [], hmacKeys = [] } = spec;
  return {
    name,
    tier,
    scopes,
    ...(spec.attributes && { attributes: spec.attributes }),
    apiKeys: apiKeys.map(({ name: keyName, secretRef, sha256 = '', expiresAt }, index) => {
      const field = `spec.apiKeys[${index}]`;
      const digest = secretRef
        ? hash('sha256', secretToken(secretRef, `${field}.secretRef`, references))
        : sha256.toLowerCase();
      if (digest === hash('sha256', '')) throw invalid(`${field}.sha256`, 'this is the hash of an empty key');
      return { ...(keyName && { name: keyName }), sha256: digest, ...expiry(expiresAt, field) };
    }),
    passwords: passwords.map(({ secretRef, scrypt = '', bcrypt, expiresAt }, index) => {
      const field = `spec.passwords[${index}]`;
      if (bcrypt !== undefined)
        return { bcrypt: checkedBcrypt(bcrypt, `${field}.bcrypt`), ...expiry(expiresAt, field) };
      const digest = secretRef
        ? { sha256: hash('sha256', secretText(secretRef, `${field}.secretRef`, references)) }
        : { scrypt: parseScrypt(scrypt, `${field}.scrypt`) };
      return { ...digest, ...expiry(expiresAt, field) };
    }),
    hmacKeys: hmacKeys.map(({ secretRef, expiresAt }, index) => {
      const field = `spec.hmacKeys[${index}]`;
      return { secret: secretKey(secretRef, `${field}.secretRef`, references), ...expiry(expiresAt, field) };
    }),
  };
}
