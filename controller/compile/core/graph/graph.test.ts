import { expect, test } from 'vitest';
import { Index, Input, marks } from './collections.ts';
import { Graph } from './graph.ts';

function observe(graph, keys, compute) {
  const seen = [];
  graph.collect(
    [keys],
    (key) => [[key, compute(key)]],
    (_, value) => seen.push(value),
    () => [['error', 'recovered']],
  );
  return seen;
}

test('an equal result wakes no reader', () => {
  const graph = new Graph();
  const numbers = new Input(graph);
  const parity = graph.memo((key) => ({ odd: numbers.get(key) % 2 === 1 }));
  const seen = observe(graph, numbers, parity);
  numbers.set('a', 1);
  graph.settle();
  const before = graph.runs;
  numbers.set('a', 3);
  graph.settle();
  expect(graph.runs - before).toBe(1);
  expect(seen).toEqual([{ odd: true }]);
});

test('a reader of two paths from one input runs once, and sees both updated', () => {
  const graph = new Graph();
  const numbers = new Input(graph);
  const double = graph.memo((key) => numbers.get(key) * 2);
  const grouped = new Index(graph, [numbers], (key) => [['all', double(key)]]);
  const views = [];
  observe(graph, numbers, (key) => views.push([numbers.get(key), ...grouped.values('all')]));
  for (const value of [1, 2]) {
    numbers.set('a', value);
    graph.settle();
  }
  expect(views).toEqual([
    [1, 2],
    [2, 4],
  ]);
});

test('a result that nothing reads any more is dropped, and no longer recomputed', () => {
  const graph = new Graph();
  const [pointers, values] = [new Input(graph), new Input(graph)];
  const computed = [];
  const lookUp = graph.memo((key, previous) => computed.push([key, values.get(key), previous]));
  observe(graph, pointers, (key) => lookUp(pointers.get(key)));
  for (const step of [
    () => pointers.set('p', 'a'),
    () => pointers.set('p', 'b'),
    () => values.set('a', 1),
    () => pointers.set('p', 'a'),
  ]) {
    step();
    graph.settle();
  }
  expect(computed).toEqual([
    ['a', undefined, undefined],
    ['b', undefined, undefined],
    ['a', 1, undefined],
  ]);
});

test('a computation that throws recovers when what it read changes', () => {
  const graph = new Graph();
  const texts = new Input(graph);
  const seen = observe(
    graph,
    texts,
    graph.memo((key) => JSON.parse(texts.get(key))),
  );
  for (const text of ['{', '7']) {
    texts.set('a', text);
    graph.settle();
  }
  expect(seen).toEqual(['recovered', undefined, 7]);
});

test('a section of an index sees only its own groups', () => {
  const graph = new Graph();
  const groups = new Input(graph);
  const index = new Index(graph, [groups], (key) => marks(groups.get(key)));
  const fruit = index.section('fruit');
  const seen = observe(graph, fruit, (name) => [name, fruit.has(name), fruit.has('leek')]);
  for (const names of [['fruit fig', 'fruits plum', 'root leek'], ['fruit fig'], ['root fig']]) {
    groups.set('a', names);
    graph.settle();
  }
  expect(seen).toEqual([['fig', true, false], undefined]);
});

test.each([1, 2, 17])('a result lives until the last of its %i readers has gone', (count) => {
  const graph = new Graph();
  const readers = new Input(graph);
  let computed = 0;
  const shared = graph.memo(() => ++computed);
  const seen = observe(graph, readers, () => shared('one'));
  const change = (key, value) => {
    readers.set(String(key), value);
    graph.settle();
  };
  for (let key = 0; key < count; key++) change(key, true);
  change('late', true);
  for (let key = 0; key < count; key++) change(key, undefined);
  change('later', true);
  expect(seen.at(-1)).toBe(1);
  for (const key of ['late', 'later']) change(key, undefined);
  change('anew', true);
  expect(seen.at(-1)).toBe(2);
});
