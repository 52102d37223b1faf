export interface Sample {
  name: string;
  labels: Record<string, string>;
  value: number;
}

const WANTED =
  /^(sluice_(?:requests_total|request_duration_seconds_bucket|grpc_requests_total|consumer_\w+_total|backend_endpoints|circuit_breaker_state|config_rejected|config_stream_connected|overloaded))(?:\{(.*)\})? (\S+)$/gm;
const LABEL = /(?:^|,)(\w+)="((?:[^"\\]|\\.)*)"/gy;

function unescaped(text: string): string {
  return text.replaceAll(/\\(.)/g, (_, character: string) => (character === 'n' ? '\n' : character));
}

/** The series that the dashboard uses, from Prometheus text, each under a key that is its own. */
export function parseSamples(text: string): Map<string, Sample> {
  const samples = new Map<string, Sample>();
  for (const [, name = '', inBraces = '', number] of text.matchAll(WANTED)) {
    const value = Number(number);
    if (!Number.isFinite(value)) continue;
    const labels: Record<string, string> = {};
    // A copy, as a slice would keep the whole text alive for as long as the history holds one label.
    const own = Buffer.from(inBraces).toString();
    for (const [, label = '', quoted = ''] of own.matchAll(LABEL)) labels[label] = unescaped(quoted);
    samples.set(`${name} ${own}`, { name, labels, value });
  }
  return samples;
}
