import { type FileProblem, printable } from '../../../controller/sources/files/problem.ts';

function data(text: string): string {
  return printable(text).replaceAll('%', '%25');
}

function property(text: string): string {
  return data(text).replaceAll(':', '%3A').replaceAll(',', '%2C');
}

/** A workflow command for GitHub Actions. A line of standard input is in no file, so the message names it. */
export function annotation(level: 'error' | 'warning', problem: FileProblem): string {
  const { file, line, object, field, reason, message } = problem;
  const piped = file === '<stdin>';
  const place = piped ? '' : `file=${property(file.replace(/^\.\//, ''))},line=${line},`;
  const text = [piped && `${file}:${line}`, object, field, message].filter(Boolean).join(': ');
  return `::${level} ${place}title=${property(reason)}::${data(text)}`;
}
