import { flushLogs } from '../common/ops/log-output.ts';

type Step = () => void | Promise<void>;

/** The launcher forwards the Ctrl-C that the terminal has already sent us, so one press arrives twice. */
const ECHO_MS = 1000;
const LAUNCHER_CHECK_MS = 250;

const steps: Step[] = [];
let stoppingSince: number | undefined;

async function stop(): Promise<void> {
  if (stoppingSince !== undefined) return;
  stoppingSince = performance.now();
  for (const step of steps.toReversed()) {
    try {
      await step();
    } catch (error) {
      console.error(`sluice: could not stop cleanly: ${(error as Error).message}`);
      process.exitCode = 1;
    }
  }
  await flushLogs();
  process.exit();
}

/** Shuts down as on SIGTERM, but exits with 1. */
export function stopAsFailed(): void {
  process.exitCode = 1;
  void stop();
}

function interrupt(): void {
  if (stoppingSince !== undefined && performance.now() - stoppingSince > ECHO_MS) process.exit(130);
  void stop();
}

/** Stops us when the launcher that started us is killed, which it cannot pass on. */
export function followLauncher(): void {
  const launcher = Number(process.env.SLUICE_LAUNCHER_PID);
  delete process.env.SLUICE_LAUNCHER_PID;
  if (!launcher) return;
  setInterval(() => process.ppid === launcher || void stop(), LAUNCHER_CHECK_MS).unref();
}

/**
 * Runs `step` on SIGTERM, SIGINT or SIGHUP, and exits once every step is done. Steps run one at a
 * time, the last registered first. A later Ctrl-C exits at once.
 */
export function onShutdown(step: Step): void {
  if (steps.push(step) > 1) return;
  process.on('SIGINT', interrupt);
  process.on('SIGTERM', () => void stop());
  process.on('SIGHUP', () => void stop());
}
