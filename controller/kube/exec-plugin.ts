import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve, sep } from 'node:path';
import { isatty } from 'node:tty';

/** A user's `exec` in a kubeconfig. */
export interface ExecConfig {
  apiVersion?: string;
  command: string;
  args?: string[] | null;
  env?: { name: string; value: string }[] | null;
  installHint?: string;
  provideClusterInfo?: boolean;
  interactiveMode?: 'Never' | 'IfAvailable' | 'Always';
}

export interface ExecCredential {
  token?: string;
  clientCertificateData?: string;
  clientKeyData?: string;
  expiresAt: number;
}

const MAX_OUTPUT_BYTES = 1024 * 1024;

/** Runs a credential plugin as kubectl does. The library's runner hides its prompts and tells it nothing. */
export class ExecPlugin {
  readonly #config: ExecConfig;
  readonly #folder: string;
  readonly #cluster: object;
  #running: Promise<ExecCredential> | undefined;
  #last: ExecCredential | undefined;

  /** `folder` holds the kubeconfig, and `cluster` is what `provideClusterInfo` passes on. */
  constructor(config: ExecConfig, folder: string, cluster: object) {
    this.#config = config;
    this.#folder = folder;
    this.#cluster = cluster;
  }

  async credential(): Promise<ExecCredential> {
    if (this.#last !== undefined && Date.now() < this.#last.expiresAt) return this.#last;
    this.#running ??= this.#run().finally(() => (this.#running = undefined));
    return (this.#last = await this.#running);
  }

  forget(): void {
    this.#last = undefined;
  }

  async #run(): Promise<ExecCredential> {
    const { apiVersion = 'client.authentication.k8s.io/v1beta1', command, args, env } = this.#config;
    const { interactiveMode, provideClusterInfo, installHint = '' } = this.#config;
    if (!command) throw new Error("The kubeconfig's exec plugin has no command.");
    const failure = (text: string): Error =>
      new Error(`The kubeconfig's exec plugin ${command} ${text}`.trim());
    const interactive = interactiveMode !== 'Never' && isatty(0);
    if (interactiveMode === 'Always' && !interactive) throw failure('needs a terminal on standard input.');

    const spec = { interactive, ...(provideClusterInfo && { cluster: this.#cluster }) };
    const isPath = command.includes('/') || command.includes(sep);
    const child = spawn(isPath ? resolve(this.#folder, command) : command, args ?? [], {
      stdio: [interactive ? 'inherit' : 'ignore', 'pipe', 'inherit'],
      env: {
        ...process.env,
        ...Object.fromEntries((env ?? []).map(({ name, value }) => [name, value])),
        KUBERNETES_EXEC_INFO: JSON.stringify({ kind: 'ExecCredential', apiVersion, spec }),
      },
    });
    let output = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text;
      if (output.length <= MAX_OUTPUT_BYTES) return;
      child.stdout.destroy();
      child.kill();
    });
    const [code, signal] = await once(child, 'close').catch((error: NodeJS.ErrnoException) => {
      throw failure(
        error.code === 'ENOENT' ? `was not found. ${installHint}` : `cannot be run: ${error.code}.`,
      );
    });
    if (output.length > MAX_OUTPUT_BYTES) throw failure('printed more than 1 MiB.');
    if (code !== 0) throw failure(`ended with ${signal ?? `exit code ${code}`}.`);

    const status = statusOf(output);
    if (!status?.token && !(status?.clientCertificateData && status.clientKeyData))
      throw failure('printed no ExecCredential with a token, or with a certificate and its key.');
    return { ...status, expiresAt: Date.parse(status.expirationTimestamp ?? '') || Infinity };
  }
}

type Status = Omit<ExecCredential, 'expiresAt'> & { expirationTimestamp?: string };

function statusOf(output: string): Status | undefined {
  try {
    return (JSON.parse(output) as { status?: Status }).status;
  } catch {
    // The parser's message would quote the credential.
    return undefined;
  }
}
