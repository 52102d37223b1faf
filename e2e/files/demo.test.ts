import { existsSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { expectDemoWorks } from '../testing/demo.ts';
import { startSluice } from '../testing/sluice.ts';

async function startDemo() {
  const demo = startSluice(['demo']);
  onTestFinished(async () => void (await demo.stop()));
  await demo.prints(/Ctrl-C/, 'stdout');
  return demo;
}

test("the demo's curl lines work as pasted, even while its usual port is taken", async () => {
  await startDemo();
  const second = await startDemo();
  await expectDemoWorks(second);

  const file = /manifests are in (\S+);/.exec(second.stdout)![1]!;
  expect(await second.stop('SIGINT')).toBe(0);
  expect(existsSync(file)).toBe(false);
});
