import { expect, test } from 'vitest';
import { sluice } from '../testing/sluice.ts';

test.each([
  ['controller', 2, 'Give --proxy-image and --controller-url, or --no-provision'],
  ['controller --no-provision --listen :9443', 2, '--advertise-address must name one IP'],
  ['controller --no-provision --redis http://user:hunter2@host', 2, '--redis: A Redis URL is'],
  ['controller --no-provision --kubeconfig /no/such/file', 1, '--kubeconfig: The kubeconfig cannot be read'],
  ['proxy --gateway edge', 2, 'Give NAMESPACE/NAME'],
  ['proxy --gateway default/edge', 2, 'Give --token-file and --ca-file, or --kubeconfig'],
  ['proxy --gateway default/edge --controller http://127.0.0.1', 2, 'Give an https URL'],
  [
    'proxy --gateway default/edge --token-file /no/such/file --ca-file /no/such/file',
    1,
    '--token-file: ENOENT',
  ],
])('`sluice %s` exits with %i and names the fix', async (line, code, message) => {
  const result = await sluice(line.split(' '));
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(result.stderr).not.toMatch(/hunter2|\n\s+at /);
});
