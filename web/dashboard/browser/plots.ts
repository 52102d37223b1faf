import type UPlot from 'uplot';
import type { Plots } from '../view.ts';
import { type Query, read } from './api.ts';
import { fill, h } from './dom.ts';
import { amount, duration } from './format.ts';
import type { Part } from './parts.ts';

declare const uPlot: typeof UPlot;

const HEIGHT = 112;
const HALF_LABEL = 24;
const LEAST_SPAN_SECONDS = 60;

interface Chart {
  title: string;
  caption: string;
  headline(plots: Plots): string;
  format(value: number | null | undefined): string;
  lines: { key: keyof Plots['series']; label: string; colour: string; filled?: boolean }[];
}

const perSecond = (value: number | null | undefined): string => amount(value, '/s');

const CHARTS: Chart[] = [
  {
    title: 'Requests',
    caption: 'last minute',
    headline: ({ rate }) => perSecond(rate),
    format: perSecond,
    lines: [{ key: 'rate', label: 'all', colour: 'accent', filled: true }],
  },
  {
    title: 'Errors',
    caption: '5xx, last minute',
    headline: ({ errorPercent }) => amount(errorPercent, '%'),
    format: perSecond,
    lines: [
      { key: 'clientErrors', label: '4xx', colour: 'degraded' },
      { key: 'serverErrors', label: '5xx', colour: 'failing', filled: true },
    ],
  },
  {
    title: 'Latency',
    caption: 'p95, last minute',
    headline: ({ p95Ms }) => duration(p95Ms),
    format: duration,
    lines: [
      { key: 'p50', label: 'p50', colour: 'ok' },
      { key: 'p95', label: 'p95', colour: 'accent' },
      { key: 'p99', label: 'p99', colour: 'violet' },
    ],
  },
];

/** A canvas knows no CSS variables, so each redraw asks again. */
function colour(name: string, alpha = ''): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim() + alpha;
}

/** A label at the right edge would be cut in half. */
function timeLabels(plot: UPlot, ticks: number[]): string[] {
  const room = plot.bbox.width / devicePixelRatio - HALF_LABEL;
  return ticks.map((seconds) =>
    plot.valToPos(seconds, 'x') > room ? '' : new Date(seconds * 1000).toLocaleTimeString('en-GB'),
  );
}

function optionsFor({ lines, format }: Chart, onCursor: () => void): UPlot.Options {
  const axis = {
    stroke: colour('muted'),
    font: `11px ${getComputedStyle(document.body).fontFamily}`,
    ticks: { show: false },
  };
  return {
    width: 300,
    height: HEIGHT,
    padding: [8, 4, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    hooks: { setCursor: [onCursor] },
    scales: {
      x: { range: (_, first, last) => [Math.min(first, last - LEAST_SPAN_SECONDS), last] },
      y: { range: (_, __, most) => [0, most > 0 ? most * 1.15 : 1] },
    },
    axes: [
      { ...axis, size: 22, space: 90, grid: { show: false }, values: timeLabels },
      {
        ...axis,
        size: 54,
        space: 26,
        grid: { stroke: colour('line'), width: 1 },
        values: (_, ticks) => ticks.map(format),
      },
    ],
    series: [
      {},
      ...lines.map((line) => ({
        stroke: colour(line.colour),
        fill: line.filled ? colour(line.colour, '22') : undefined,
        width: 1.75,
        // A point with a gap on both sides draws no line.
        points: { show: false, size: 4, fill: colour(line.colour), filter: lonePoints },
      })),
    ],
  };
}

function lonePoints(plot: UPlot, series: number): number[] {
  const values = Array.from(plot.data[series] ?? [], (value) => value ?? null);
  return values.flatMap((value, index) =>
    value !== null && (values[index - 1] ?? values[index + 1] ?? null) === null ? index : [],
  );
}

function chartOf(chart: Chart): { element: HTMLElement; show(plots: Plots): void; dispose(): void } {
  const headline = h('strong', {}, '–');
  const legend = h('div', { class: 'legend' });
  const canvas = h('div', {
    class: 'canvas',
    role: 'img',
    'aria-label': `${chart.title} over the last five minutes`,
  });
  const caption = h('figcaption', {}, h('h3', {}, chart.title), headline, h('span', {}, chart.caption));
  let shown: Plots | undefined;

  function fillLegend(): void {
    const index = plot.cursor.idx ?? -1;
    const entries = chart.lines.map(({ key, label, colour: name }) =>
      h(
        'span',
        { class: `key ${name}` },
        `${label} `,
        h('b', {}, chart.format(shown?.series[key].at(index))),
      ),
    );
    fill(legend, entries);
  }

  const plot = new uPlot(
    optionsFor(chart, () => shown && fillLegend()),
    [[], ...chart.lines.map(() => [])],
    canvas,
  );
  const observer = new ResizeObserver(() => plot.setSize({ width: canvas.clientWidth, height: HEIGHT }));
  observer.observe(canvas);
  return {
    element: h('figure', { class: 'card' }, caption, canvas, legend),
    show(plots) {
      shown = plots;
      const known = plots.series.rate.some((value) => value !== null);
      canvas.dataset.empty = known ? '' : 'No figures yet';
      plot.setData([plots.times, ...chart.lines.map(({ key }) => plots.series[key])]);
      fill(headline, chart.headline(plots));
      fillLegend();
    },
    dispose() {
      observer.disconnect();
      plot.destroy();
    },
  };
}

export function plots(scope: Query): Part {
  const charts = CHARTS.map(chartOf);
  return {
    element: h(
      'section',
      { class: 'plots', 'aria-label': 'Live traffic' },
      charts.map(({ element }) => element),
    ),
    async refresh() {
      const figures = await read('plots', scope);
      for (const chart of charts) chart.show(figures);
    },
    dispose: () => charts.forEach((chart) => chart.dispose()),
  };
}
