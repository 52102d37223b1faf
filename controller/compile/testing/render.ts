import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'yaml';
import { DEFAULT_SETTINGS } from '../../../common/config/settings.ts';

const sorted = (map) => [...map].sort(([a], [b]) => (a < b ? -1 : 1));
const indent = (lines) => lines.map((line) => `  ${line}`);

function flow(value, names) {
  const plain = JSON.parse(
    JSON.stringify(value),
    (_, each) => (typeof each === 'string' && names.get(each.trim())) || each,
  );
  return stringify(plain, { collectionStyle: 'flow', lineWidth: 0, flowCollectionPadding: false }).trim();
}

/** Plain successes share a line. A false condition's message repeats the problems, which are printed apart. */
function conditionLines(label, conditions = [], problems) {
  const isPlain = ({ type, status, reason }) => status === 'True' && reason === type;
  const repeats = (message) => problems.some((each) => message.startsWith(`${each.field}: ${each.message}`));
  const plain = conditions.filter(isPlain);
  const effect =
    label.startsWith('ancestor') && plain[0]?.type === 'Accepted' ? ` (${plain[0].message})` : '';
  const others = conditions
    .filter((each) => !isPlain(each))
    .map(
      ({ type, status, reason, message }) =>
        `${type}=${status} ${reason}${repeats(message) ? '' : `: ${message}`}`,
    );
  return [`${label}: ${plain.map(({ type }) => type).join(' ')}${effect}`.trimEnd(), ...indent(others)];
}

function refText({ kind, namespace, name, sectionName, port }) {
  return [kind, namespace ? `${namespace}/${name}` : name, sectionName, port].filter(Boolean).join(' ');
}

function reportLines([key, { status, problems }]) {
  const { conditions, listeners = [], parents = [], ancestors = [], attachedListenerSets } = status;
  const details = [
    ...(attachedListenerSets ? [`attachedListenerSets: ${attachedListenerSets}`] : []),
    ...listeners.flatMap((each) => {
      const kinds = each.supportedKinds.map(({ kind }) => kind).join(' ');
      return conditionLines(
        `listener ${each.name} [${kinds}] routes=${each.attachedRoutes}`,
        each.conditions,
        problems,
      );
    }),
    ...parents.flatMap((each) =>
      conditionLines(`parent ${refText(each.parentRef)}`, each.conditions, problems),
    ),
    ...ancestors.flatMap((each) =>
      conditionLines(`ancestor ${refText(each.ancestorRef)}`, each.conditions, problems),
    ),
    ...problems.map(({ field, reason, message }) => `! ${reason} at ${field}: ${message}`),
  ];
  return [...conditionLines(key, conditions, problems), ...indent(details)];
}

function resourceLines([key, { type, id: _id, ...fields }], names) {
  if (type === 'settings') {
    const changed = Object.entries(fields).filter(
      ([name, value]) => !isDeepStrictEqual(value, DEFAULT_SETTINGS[name]),
    );
    return [`${key} ${flow(Object.fromEntries(changed), names)}`];
  }
  // The compiled form of each kind of policy has tests of its own.
  const { seniority: _seniority, config: _config, rules = [], attachments = [], ...rest } = fields;
  const parts = [
    ...attachments.map((each) => `on ${flow(each, names)}`),
    ...rules.map((each) => `rule ${flow(each, names)}`),
  ];
  return [`${key} ${flow(rest, names)}`, ...indent(parts)];
}

/** Everything that a World holds, as short text. `names` replaces key material with its placeholder. */
export function render(world, names) {
  const lines = [
    ...sorted(world.reports).flatMap(reportLines),
    ...sorted(world.configs).flatMap(([gateway, config]) => [
      '',
      `config ${gateway}`,
      ...indent(sorted(config).flatMap((each) => resourceLines(each, names))),
    ]),
    ...sorted(world.infrastructure).map(([gateway, { ports, addresses, labels, annotations }]) => {
      const given = Object.entries({ addresses, labels, annotations }).filter(
        ([, value]) => Object.keys(value).length > 0,
      );
      const opened = ports.map(({ port, protocol }) => `${port}/${protocol}`);
      return `infrastructure ${gateway} ${flow({ ports: opened, ...Object.fromEntries(given) }, names)}`;
    }),
  ];
  return `${lines.join('\n')}\n`;
}
