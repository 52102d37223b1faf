import { tool } from '../../../hack/tools/index.ts';
import { expect } from 'vitest';
import { freePort, send, stopWithTest } from '../../../dataplane/testing/net.ts';
import { Program } from '../../testing/sluice.ts';

/** The real OPA server on loopback, with one Rego module loaded and its version check off. */
export async function startOpa(rego) {
  const address = `127.0.0.1:${await freePort()}`;
  const args = ['run', '--server', `--addr=${address}`, '--skip-version-check', '--log-level=error'];
  const program = new Program(await tool('opa'), args);
  const stop = () => program.stop('SIGKILL');
  stopWithTest(stop);
  const url = `http://${address}`;
  const load = () =>
    send(`${url}/v1/policies/test`, { method: 'PUT', body: rego }).then(
      ({ text }) => text.trim(),
      () => program.stderr,
    );
  await expect.poll(load).toBe('{}');
  return { url, stop };
}
