import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { KeyPair } from '../../../common/config/settings.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import { type Access, describeKind, isKind, type Referrer } from './access.ts';
import type { ObjectRef } from './api/gateways.ts';
import { attempt, CompileError, problem, quote } from './problems.ts';
import type { CompilerOptions, Problem } from './contract.ts';
import type { Graph } from './graph/graph.ts';
import { CERTIFICATES_GROUP, servesTrustBundles } from './installed-api.ts';
import { readData } from './references.ts';
import { describe, kindOf, notExisting, type Store } from './store.ts';

export const CERTIFICATE_BLOCK = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export interface ResolvedPair {
  /** Given along with problems when it is the last good pair of a Secret that is now broken. */
  pair?: KeyPair;
  problems: Problem[];
  /** Names a broken Secret of which only a running proxy may still have a good pair. */
  brokenSource?: string;
}

/** Each object is checked once, however many listeners and policies name it. */
export interface Certificates {
  keyPair(from: Referrer, ref: ObjectRef, field: string, reason: string): ResolvedPair;
  /** PEM, from the `ca.crt` of a ConfigMap or a Secret, or from a ClusterTrustBundle. */
  caBundle(from: Referrer, ref: ObjectRef, field: string, reasonForWrongKind: string): string;
}

/** A fault of the object itself. Whoever refers to it supplies the reason and the field. */
function faultOf(key: ObjectKey, message: string): CompileError {
  return new CompileError('', '', `${describe(key)} ${message}`);
}

function parsed<Value>(key: ObjectKey, message: string, parse: () => Value): Value {
  try {
    return parse();
  } catch {
    throw faultOf(key, message);
  }
}

function readKeyPair(store: Store, secret: ObjectKey): KeyPair {
  const certificate = readData(store, secret, 'tls.crt', '', '').toString();
  const key = readData(store, secret, 'tls.key', '', '').toString();
  const leaf = parsed(secret, 'needs a PEM certificate in tls.crt', () => new X509Certificate(certificate));
  const privateKey = parsed(secret, 'needs an unencrypted PEM key in tls.key', () => createPrivateKey(key));
  if (!leaf.checkPrivateKey(privateKey)) {
    throw faultOf(
      secret,
      'has a tls.key that is not the key of the first certificate in tls.crt; reissue it',
    );
  }
  // What OpenSSL would refuse in the proxy must harm one listener, not the Gateway's whole config.
  parsed(secret, 'has a damaged chain, or a key or signature too weak for TLS; reissue it', () =>
    createSecureContext({ cert: certificate, key, ca: [] }),
  );
  return { certificate, key };
}

function caText(store: Store, object: ObjectKey): [text: string, place: string] {
  if (kindOf(object) !== 'ClusterTrustBundle')
    return [readData(store, object, 'ca.crt', '', '').toString(), 'ca.crt'];
  const bundle = store.all('ClusterTrustBundle').get(object);
  if (!bundle) throw new CompileError('', '', notExisting(object));
  return [bundle.spec.trustBundle ?? '', 'spec.trustBundle'];
}

function readCaBundle(store: Store, object: ObjectKey): string {
  const [text, place] = caText(store, object);
  const blocks = text.match(CERTIFICATE_BLOCK);
  if (!blocks) throw faultOf(object, `needs at least one PEM certificate in ${place}`);
  return parsed(object, `has a damaged certificate in ${place}; replace it`, () =>
    blocks.map((block) => new X509Certificate(block).toString()).join(''),
  );
}

export function createCertificates(
  graph: Graph,
  store: Store,
  access: Access,
  options: CompilerOptions,
): Certificates {
  // A memory of the past, without which one bad renewal would take a site down.
  const keyPairs = graph.memo<{ source?: string; pair?: KeyPair; fault?: string }>((key, previous) => {
    const secret = store.get(key);
    const source = secret && `${key}/${secret.uid}`;
    const { value, problem: fault } = attempt(() => readKeyPair(store, key));
    if (value) return { source, pair: options.proxiesMayBeOlder ? { ...value, source } : value };
    return { source, fault: fault?.message, pair: source === previous?.source ? previous?.pair : undefined };
  });
  const bundles = graph.memo((key) => attempt(() => readCaBundle(store, key)));

  function resolve(from: Referrer, ref: ObjectRef, field: string, reason: string): ResolvedPair {
    if (!isKind(ref, '', 'Secret', 'Secret')) {
      throw new CompileError(reason, field, `${describeKind(ref)} cannot hold a certificate; name a Secret`);
    }
    const key = access.reach(from, 'Secret', ref, field);
    const { source, pair, fault } = keyPairs(key);
    if (fault === undefined) return { pair, problems: [] };
    const problems = [problem(reason, field, fault)];
    if (pair) {
      const message = `the last good certificate of ${describe(key)} still serves; repair the Secret before a restart loses it`;
      return { pair, problems: [...problems, problem('LastGoodCertificate', field, message)] };
    }
    return { problems, brokenSource: options.proxiesMayBeOlder ? source : undefined };
  }

  function bundleKey(from: Referrer, ref: ObjectRef, field: string, reasonForWrongKind: string): ObjectKey {
    const kind = ['ConfigMap', 'Secret'].find((candidate) => isKind(ref, '', candidate));
    if (kind) return access.reach(from, kind, ref, field);
    if (!isKind(ref, CERTIFICATES_GROUP, 'ClusterTrustBundle')) {
      const message = `${describeKind(ref)} cannot hold CA certificates; name a ConfigMap, a Secret or a ClusterTrustBundle of group ${CERTIFICATES_GROUP}`;
      throw new CompileError(reasonForWrongKind, field, message);
    }
    if (!servesTrustBundles(store)) {
      const message =
        'this cluster serves no ClusterTrustBundles that the controller may list; turn that API on, or name a ConfigMap';
      throw new CompileError('InvalidKind', field, message);
    }
    if (ref.namespace === undefined) return objectKey('ClusterTrustBundle', '', ref.name);
    throw new CompileError(
      'InvalidCACertificateRef',
      field,
      'a ClusterTrustBundle has no namespace; remove it',
    );
  }

  return {
    keyPair(from, ref, field, reason) {
      const outcome = attempt(() => resolve(from, ref, field, reason), field);
      return outcome.problem ? { problems: [outcome.problem] } : outcome.value;
    },

    caBundle(from, ref, field, reasonForWrongKind) {
      const { value, problem: fault } = bundles(bundleKey(from, ref, field, reasonForWrongKind));
      if (fault) throw new CompileError('InvalidCACertificateRef', field, fault.message);
      return value;
    },
  };
}

/** An option may tighten TLS, as a minimum version does, so to ignore one would be to skip a check. */
export function tlsOptionsFault(options: Record<string, string> | undefined): string | undefined {
  const [first] = Object.keys(options ?? {}).sort();
  return first === undefined
    ? undefined
    : `Sluice defines no TLS options; remove ${quote(first)} and any others`;
}
