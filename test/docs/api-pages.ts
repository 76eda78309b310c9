/** A page for each entry point. A type is described on the first page that exports it or else uses it, and linked from everywhere. */
import { extractApi } from '../support/extract-api.js';
import { anchorOf, code, page, table } from './markdown.js';

const PAGES = {
  'api.md': ['.', 'What a job is written with. Begin at `defineJob`, `JobBuilder` and `DataStream`.'],
  'run.md': ['./run', 'Runs a job in your own process, and reads its state.'],
  'testing.md': ['./testing', 'Runs a job in a test.'],
};

/** Members with a tilde only carry types. */
const isShown = ({ name }) => !/^['"]?~/.test(name ?? '');
const isExported = ({ canonicalReference }) => !canonicalReference.includes('!~');

function commentOf({ docComment }) {
  return docComment
    .replace(/^\/\*\*|\*\/\s*$/g, '')
    .replace(/^ \* ?/gm, '')
    .replace(/\s*@example\s+(.*?)\s*$/s, '\n\n```typescript\n$1\n```')
    .trim();
}

function declarationOf({ excerptTokens }) {
  return excerptTokens
    .map(({ text }) => text)
    .join('')
    .replace(/\/\*\*[\s\S]*?\*\/\s*|\/\/.*\n\s*/g, '')
    .replace(/^(export )?(declare )?(function )?/, '')
    .replace(/[;\s]+$/, '');
}

const oneLine = (text) => text.replace(/\n\n```[\s\S]*?```/g, '').replace(/\s+/g, ' ');

const headingOf = ({ kind, name }) => name + ({ Function: '()', Variable: ' (value)' }[kind] ?? ' (type)');

/** `overloads` are all the declarations of one name. */
function section(overloads, linkTo) {
  const [{ name, members = [] }] = overloads;
  const shown = members.filter(isShown);
  const used = [...overloads, ...shown].flatMap(({ excerptTokens }) => excerptTokens);
  const others = new Set(
    used.filter(({ kind, text }) => kind === 'Reference' && text !== name).map(({ text }) => text),
  );
  const links = [...others].flatMap((other) => linkTo(other) ?? []);
  const rows = shown.map((member) => [code(oneLine(declarationOf(member))), oneLine(commentOf(member))]);
  return [
    `### ${headingOf(overloads[0])}`,
    ...overloads.flatMap((each) => [commentOf(each), `\`\`\`typescript\n${declarationOf(each)}\n\`\`\``]),
    rows.length > 0 && table(['Member', 'Meaning'], rows),
    links.length > 0 && `See ${links.join(', ')}.`,
  ];
}

/** Two modules can each have a type of one name. */
const idOf = ({ fileUrlPath, name }) => `${fileUrlPath}#${name.replace(/_\d+$/, '')}`;

export function apiPages() {
  const itemsOf = new Map(Object.entries(PAGES).map(([file, [path]]) => [file, extractApi(path).items]));
  const homes = new Map();
  for (const isWanted of [isExported, () => true]) {
    for (const [file, items] of itemsOf) {
      for (const id of items.filter(isWanted).map(idOf))
        if (!homes.has(id)) homes.set(id, { file, overloads: items.filter((item) => idOf(item) === id) });
    }
  }
  const pageOf = ([file, [path, purpose]]) => {
    const linkTo = (name) => {
      const item = itemsOf.get(file).find((each) => each.name === name);
      const home = item && homes.get(idOf(item));
      return home && `[${name}](${home.file === file ? '' : home.file}#${anchorOf(headingOf(home.overloads[0]))})`;
    };
    const own = [...homes.values()].filter((home) => home.file === file).map(({ overloads }) => overloads);
    const part = (title, all) => [`## ${title}`, ...all.flatMap((overloads) => section(overloads, linkTo))];
    const exported = own.filter(([item]) => isExported(item));
    return page(code(`headrace${path.slice(1)}`), [
      purpose,
      exported.map(([{ name }]) => linkTo(name)).join(' · '),
      ...part('Exports', exported),
      ...part(
        'Options and other types that they use',
        own.filter((overloads) => !exported.includes(overloads)),
      ),
    ]);
  };
  return Object.fromEntries(Object.entries(PAGES).map((entry) => [entry[0], pageOf(entry)]));
}
