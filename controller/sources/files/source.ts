import { setTimeout as sleep } from 'node:timers/promises';
import type { ObjectChange } from '../../objects.ts';
import { type FileProblem, fileProblem } from './problem.ts';
import { readFiles, type Reading } from './reader.ts';
import { readFailure, scan, type Scan } from './scan.ts';
import { changesBetween, type Snapshot } from './snapshot.ts';
import { Trial, type Verdict } from './trial.ts';

export interface Update {
  snapshot: Snapshot;
  /** What differs from the last safe snapshot. An unsafe one changes nothing. */
  changes: ObjectChange[];
}

type Judged = Update & Verdict;

export interface Timing {
  /** Between looks at the files. A change is read once two looks agree. */
  pollMs: number;
  /** How long the files must rest before a change that takes something away is believed. */
  holdMs: number;
}

const TIMING: Timing = { pollMs: 150, holdMs: 2000 };

/** Files that look like a save that never finished. Time does not mend these. */
function truncations(served: Reading, next: Reading): FileProblem[] {
  return [...next.files].flatMap(([path, { text, problems }]) => {
    const old = served.files.get(path);
    if (old === undefined || old.entries.length === 0 || problems.length > 0) return [];
    if (text === '') {
      return fileProblem(
        path,
        'the file is now empty; to remove its objects, delete it or leave a comment in it',
      );
    }
    const lostLineEnd = old.text.endsWith('\n') && !text.endsWith('\n') && old.text.startsWith(text);
    if (!lostLineEnd || /^\s*(---|$)/.test(old.text.slice(text.length))) return [];
    const message =
      'the file now stops in the middle of a document; if that is meant, end it with a line break';
    return fileProblem(path, message, text.split('\n').length);
  });
}

function someFileShrank(served: Reading, next: Reading): boolean {
  return served.files
    .entries()
    .some(([path, { text }]) => (next.files.get(path)?.text.length ?? 0) < text.length);
}

/**
 * Manifests from files and folders. It polls, because change events miss swapped symbolic links,
 * replaced folders and network or container mounts.
 */
export class FileSource {
  readonly #paths: readonly string[];
  readonly #timing: Timing;
  readonly #trial = new Trial();
  #served: (Verdict & { reading: Reading }) | undefined;
  #lastReading: Reading | undefined;
  #handled = '';

  constructor(paths: readonly string[], timing = TIMING) {
    this.#paths = paths;
    this.#timing = timing;
  }

  /** Reads the files as they are now. */
  async load(): Promise<Update> {
    const found = await scan(this.#paths);
    const reading = (this.#lastReading = await readFiles(found, this.#lastReading));
    return this.#accept(found.fingerprint, reading, this.#judge(reading));
  }

  /** Yields each settled change after `load`, until `signal` aborts. */
  async *watch(signal: AbortSignal): AsyncGenerator<Update> {
    let seen = this.#handled;
    let restingSince = 0;
    let heldFor: string | undefined;
    let reportedFailure: string | undefined;
    // A look at a great many files is slow, and must not take the processor from requests.
    const pause = (files: number): number => this.#timing.pollMs * Math.max(1, files / 100);
    while (await sleep(pause(this.#lastReading?.files.size ?? 0), true, { signal }).catch(() => false)) {
      const found = await scan(this.#paths);
      if (found.fingerprint !== seen) {
        [seen, restingSince] = [found.fingerprint, performance.now()];
        continue;
      }
      const rested = performance.now() - restingSince >= this.#timing.holdMs;
      if (seen === this.#handled || (seen === heldFor && !rested)) continue;

      const { reading, failed } = await this.#read(found);
      if ((await scan(this.#paths)).fingerprint !== seen || signal.aborted) continue;
      if (failed) {
        // The files may never change again, so every look tries anew, and only the first one says so.
        if (reportedFailure !== seen) yield this.#accept('', reading, this.#judge(reading));
        reportedFailure = seen;
        continue;
      }
      reportedFailure = undefined;
      const update = this.#judge(reading);
      if (!rested && this.#takesAway(reading, update)) heldFor = seen;
      else yield this.#accept(seen, reading, update);
    }
  }

  /** Checking a kind for the first time loads its schema, which can fail as a read can. */
  async #read(found: Scan): Promise<{ reading: Reading; failed: boolean }> {
    try {
      const reading = (this.#lastReading = await readFiles(found, this.#lastReading));
      return { reading, failed: reading.files.values().some(({ version }) => version === undefined) };
    } catch (error) {
      const unreadable = [fileProblem(this.#paths.join(' '), readFailure(error))];
      return { reading: { files: new Map(), unreadable }, failed: true };
    }
  }

  #judge(reading: Reading): Judged {
    const served = this.#served;
    const unreadable = [...reading.unreadable, ...(served ? truncations(served.reading, reading) : [])];
    const { snapshot, routing } = this.#trial.judge({ ...reading, unreadable }, served);
    return { snapshot, routing, changes: snapshot.safe ? changesBetween(served?.snapshot, snapshot) : [] };
  }

  /** A half-written file can be valid YAML that lacks a policy, or a policy's last rule. */
  #takesAway(reading: Reading, { snapshot, changes }: Update): boolean {
    if (this.#served === undefined || !snapshot.safe) return false;
    return (
      changes.some(({ object }) => object === undefined) || someFileShrank(this.#served.reading, reading)
    );
  }

  #accept(fingerprint: string, reading: Reading, { snapshot, routing, changes }: Judged): Update {
    this.#handled = fingerprint;
    if (snapshot.safe) this.#served = { reading, snapshot, routing };
    return { snapshot, changes };
  }
}
