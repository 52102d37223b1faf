import type {
  CompileOutput,
  Compiler,
  GatewayState,
  Infrastructure,
  Plan,
  Progress,
  Report,
} from './compile/core/contract.ts';
import { GatewayStream } from './stream/gateway-stream.ts';
import { applyChanges } from './maps.ts';
import type { KubeObject, ObjectChange, ObjectKey } from './objects.ts';

const GATEWAY_PREFIX = 'Gateway/';

/** `namespace/name`, when the key is a Gateway's. */
export function gatewayOf(key: ObjectKey): string | undefined {
  return key.startsWith(GATEWAY_PREFIX) ? key.slice(GATEWAY_PREFIX.length) : undefined;
}

export function gatewayKey(gateway: string): ObjectKey {
  return `${GATEWAY_PREFIX}${gateway}`;
}

/** The sum of the compiler's output. Every replica keeps it, so a standby can lead without compiling. */
export class CompiledState {
  readonly objects: ReadonlyMap<ObjectKey, KubeObject>;
  readonly streams = new Map<string, GatewayStream>();
  readonly infrastructure = new Map<string, Infrastructure>();
  readonly reports = new Map<ObjectKey, Report>();
  readonly plans = new Map<ObjectKey, Plan>();
  readonly #compiler: Compiler;

  /** `objects` must already hold the changes that `apply` is given. */
  constructor(compiler: Compiler, objects: ReadonlyMap<ObjectKey, KubeObject>) {
    this.#compiler = compiler;
    this.objects = objects;
  }

  apply(changes: ObjectChange[]): CompileOutput {
    // A deletion and a new Gateway of that name may arrive as one change, and the proxies of the old
    // one must be gone before the keys of the new one are published.
    for (const { key, object } of changes) {
      const stream = this.streams.get(gatewayOf(key) ?? '');
      if (!stream || stream.uid === object?.metadata.uid) continue;
      stream.uid = object?.metadata.uid;
      stream.revoke();
    }
    return this.#absorb(this.#compiler.apply(changes));
  }

  setGatewayState(gateway: string, state: GatewayState): CompileOutput {
    return this.#absorb(this.#compiler.setGatewayState(gateway, state));
  }

  setProgress(key: ObjectKey, progress: Progress | undefined): CompileOutput {
    return this.#absorb(this.#compiler.setProgress(key, progress));
  }

  #absorb(output: CompileOutput): CompileOutput {
    for (const [gateway, delta] of output.configs) {
      const stream = this.streams.get(gateway) ?? new GatewayStream();
      if (delta) {
        stream.uid = this.objects.get(gatewayKey(gateway))?.metadata.uid;
        this.streams.set(gateway, stream);
        stream.publish(delta);
      } else {
        this.streams.delete(gateway);
        stream.disconnect('the Gateway is no longer served');
      }
    }
    applyChanges(this.infrastructure, output.infrastructure);
    applyChanges(this.reports, output.reports);
    applyChanges(this.plans, output.plans);
    return output;
  }
}
