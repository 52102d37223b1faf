import { tool } from '../tools/index.ts';
import type { Rig } from './rig.ts';

export interface Certificate {
  certificateFile: string;
  keyFile: string;
}

/** Self-signed, with an ECDSA P-256 key, for the name that `bench-traffic` asks for. */
export async function createCertificate(rig: Rig): Promise<Certificate> {
  const [certificateFile, keyFile] = [rig.path('tls.crt'), rig.path('tls.key')];
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile];
  const names = ['-subj', '/CN=shop.example.com', '-addext', 'subjectAltName=DNS:shop.example.com'];
  await rig.run([await tool('openssl'), 'req', '-x509', ...key, ...names, '-out', certificateFile]);
  return { certificateFile, keyFile };
}
