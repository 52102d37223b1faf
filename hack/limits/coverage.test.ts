import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AREAS } from './areas/index.ts';
import { REASONS } from './reasons.ts';
import { amount, rowsNamed, statedRows } from './stated.ts';

const rows = statedRows();
const trials = AREAS.flatMap((area) => area.trials);
const namesOf = (starts: string[]) =>
  new Set(starts.flatMap((start) => rowsNamed(rows, start)).map(({ name }) => name));
const tried = namesOf(trials.flatMap(({ row, also = [] }) => [row, ...also]));
const excused = namesOf(REASONS.map(({ row }) => row));

test('each row of a limits table has a trial in hack/limits/areas/, or a reason in hack/limits/reasons.ts', () => {
  expect(rows.map(({ name }) => name).filter((name) => !tried.has(name) && !excused.has(name))).toEqual([]);
  expect([...tried.intersection(excused)]).toEqual([]);
});

test('each trial names one row, which still states the number that it tries', () => {
  const adrift = trials.filter(({ row, also = [], limit }) => {
    const stated = new RegExp(`(?<![\\d,.])${limit.replaceAll('.', '\\.')}(?!,?\\d)`);
    return (
      [row, ...also].some((start) => rowsNamed(rows, start).length !== 1) ||
      !stated.test(rowsNamed(rows, row)[0]!.text)
    );
  });
  expect(adrift.map(({ row, limit }) => `${row}: ${limit}`)).toEqual([]);
});

test('each reason names a row, and a test that exists', () => {
  const exists = (file: string) => existsSync(join(import.meta.dirname, '../..', file));
  expect(
    REASONS.filter(({ row, test: file }) => rowsNamed(rows, row).length === 0 || (file && !exists(file))),
  ).toEqual([]);
});

test("the docs' words are read as numbers", () => {
  expect(['64 KiB', '1.5 MiB', '16Mi', 'up to 30', '2,000,000 values'].map(amount)).toEqual([
    65_536, 1_572_864, 16_777_216, 30, 2_000_000,
  ]);
});
