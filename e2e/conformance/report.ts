import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';

export const reportPath = join(import.meta.dirname, 'report.yaml');

/** How many tests each gateway profile of the suite has. */
const profileSizes: Record<string, number> = {
  'GATEWAY-HTTP': 104,
  'GATEWAY-GRPC': 30,
  'GATEWAY-TLS': 39,
  'GATEWAY-TCP': 31,
  'GATEWAY-UDP': 32,
};
export const profiles = Object.keys(profileSizes);

interface Level {
  statistics: { Passed: number };
  failedTests?: string[];
  skippedTests?: string[];
  supportedFeatures?: string[];
  unsupportedFeatures?: string[];
}

export interface Report {
  gatewayAPIVersion: string;
  gatewayAPIChannel: string;
  profiles: { name: string; core: Level; extended?: Level }[];
}

export function readReport(): Report {
  return parse(readFileSync(reportPath, 'utf8')) as Report;
}

/** Each way in which a report is less than every test of every profile passed. */
export function shortfalls(report: Report): string[] {
  return Object.entries(profileSizes).flatMap(([name, size]) => {
    const profile = report.profiles.find((candidate) => candidate.name === name);
    if (!profile) return [`${name}: not run`];
    const levels = profile.extended ? [profile.core, profile.extended] : [profile.core];
    const passed = levels.reduce((sum, level) => sum + level.statistics.Passed, 0);
    const gaps = levels.flatMap((level) => [
      ...(level.failedTests ?? []).map((test) => `${test} failed`),
      ...(level.skippedTests ?? []).map((test) => `${test} was skipped`),
      ...(level.unsupportedFeatures ?? []).map((feature) => `${feature} is not supported`),
    ]);
    if (passed !== size) gaps.push(`${passed} of ${size} passed`);
    return gaps.map((gap) => `${name}: ${gap}`);
  });
}
