import { cases, proxyTitles, type ProxyName } from './cases.ts';
import { cpuRatios, median, samplesOf, type Results } from './results.ts';

interface Bar {
  proxy: ProxyName;
  microseconds: number;
  /** Of Envoy's CPU, in each round. */
  ratios: number[];
}

const width = 880;
const margin = 24;
const axis = { left: 262, right: 724, top: 112 };
const barHeight = 13;
const barPitch = 16;
const groupGap = 16;

// It paints its own background, as a page's theme need not be the one that an image is told of.
const style = `
svg { --paper: #fff; --ink: #1f2328; --faint: #59636e; --rule: #d1d9e0;
  --sluice: #0969da; --envoy: #a5aeb8; --haproxy: #d4a72c; --nginx: #4aa98a; --relay: #a8cdf7 }
@media (prefers-color-scheme: dark) {
  svg { --paper: #0d1117; --ink: #f0f6fc; --faint: #9198a1; --rule: #30363d;
    --sluice: #4493f8; --envoy: #59636e; --haproxy: #b08422; --nginx: #2f8a6d; --relay: #264a78 }
}
text { font: 13px -apple-system, 'Segoe UI', 'Noto Sans', Helvetica, Arial, sans-serif; fill: var(--ink) }
.heading { font-size: 18px; font-weight: 600 }
.note { font-size: 12px; fill: var(--faint) }
.own { font-size: 12px; font-weight: 600 }
.end { text-anchor: end }
.middle { text-anchor: middle }
.rule { stroke: var(--rule) }
.par { stroke: var(--faint); stroke-dasharray: 3 3 }
.range { stroke: var(--ink); fill: none }`;

function text(x: number, y: number, classes: string, content: string): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" class="${classes}">${escaped}</text>`;
}

function box(x: number, y: number, length: number, proxy: string): string {
  return `<rect x="${x}" y="${y}" width="${length}" height="${barHeight}" rx="2" style="fill: var(--${proxy})"/>`;
}

function groupsOf({ samples }: Results): { title: string; bars: Bar[] }[] {
  return Object.entries(cases).flatMap(([name, { title, proxies }]) => {
    const bars = proxies.flatMap((proxy) => {
      const own = samplesOf(samples, name, proxy);
      const ratios = cpuRatios(own, samplesOf(samples, name, 'envoy'));
      const microseconds = median(own.map((sample) => sample.cpuMicroseconds));
      return ratios.length > 0 ? { proxy, microseconds, ratios } : [];
    });
    return bars.length > 0 ? { title, bars } : [];
  });
}

function drawBar({ proxy, microseconds, ratios }: Bar, y: number, xOf: (ratio: number) => number): string[] {
  const [low, high] = [xOf(Math.min(...ratios)), xOf(Math.max(...ratios))];
  const classes = `end ${proxy === 'sluice' ? 'own' : 'note'}`;
  return [
    box(axis.left, y, xOf(median(ratios)) - axis.left, proxy),
    ...(high > low ? [`<path class="range" d="M${low} ${y + 3.5}v6m0 -3H${high}m0 -3v6"/>`] : []),
    text(width - margin - 66, y + 11, classes, Math.round(microseconds).toLocaleString('en')),
    text(width - margin, y + 11, classes, median(ratios).toFixed(2)),
  ];
}

function drawGrid(steps: number[], bottom: number, xOf: (ratio: number) => number): string[] {
  return steps.flatMap((ratio) => [
    `<path class="${ratio === 1 ? 'par' : 'rule'}" d="M${xOf(ratio)} ${axis.top - 8}V${bottom}"/>`,
    text(xOf(ratio), axis.top - 14, 'note middle', `${ratio}×`),
  ]);
}

/** The cases that ran beside Envoy. Their costs lie far apart, so each is drawn as a share of Envoy's. */
export function drawPlot(results: Results): string {
  const groups = groupsOf(results);
  if (groups.length === 0) throw new Error('The plot needs a case that ran beside Envoy.');
  const bars = groups.flatMap((group) => group.bars);
  const largest = Math.max(...bars.flatMap((bar) => bar.ratios));
  const step = 2 ** Math.ceil(Math.log2(largest / 8));
  const steps = Array.from({ length: Math.ceil(largest / step) + 1 }, (_, index) => index * step);
  const xOf = (ratio: number): number =>
    axis.left + Math.round((ratio / steps.at(-1)!) * (axis.right - axis.left));
  let y = axis.top;
  const rows = groups.flatMap((group) => {
    const top = y;
    y += group.bars.length * barPitch + groupGap;
    return [
      text(margin, top + (group.bars.length * barPitch) / 2 + 3, 'case', group.title),
      ...group.bars.flatMap((bar, index) => drawBar(bar, top + index * barPitch, xOf)),
    ];
  });
  const legend = [...new Set(bars.map((bar) => bar.proxy))].flatMap((proxy, index, all) => {
    const x = width - margin - (all.length - index) * 92;
    return [box(x, 27, barHeight, proxy), text(x + 19, 38, 'key', proxyTitles[proxy])];
  });
  const height = y + 34;
  const method = `Medians of ${results.rounds} × ${results.seconds} s; a whisker spans the rounds. ${results.machine}.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    '<title>CPU per request, by case and proxy</title>',
    `<style>${style}\n</style>`,
    `<rect x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="6" class="rule" style="fill: var(--paper)"/>`,
    text(margin, 40, 'heading', 'CPU per request'),
    text(margin, 60, 'note', "On one core, as a share of Envoy's in the same round. Shorter is better."),
    ...legend,
    text(width - margin - 66, axis.top - 14, 'note end', 'µs'),
    text(width - margin, axis.top - 14, 'note end', 'Of Envoy'),
    ...drawGrid(steps, y - groupGap + 5, xOf),
    ...rows,
    text(margin, height - 18, 'note', method),
    '</svg>\n',
  ].join('\n');
}
