/** Gives the user the command that a refusal calls for, made from the one that they typed. */
import type { Command } from 'commander';
import { buildProgram } from './program.js';

/** It is `apply`, unless the refusal came from reading a savepoint. */
export function commandWith(typed: readonly string[], drop: readonly string[], sameCommand: boolean): string {
  const { commands } = buildProgram();
  const [was, wanted] = [typed[0], sameCommand ? typed[0] : 'apply'].map(
    (name) => commands.find((each) => each.name() === name) as Command,
  );
  const words = [wanted.name()];
  for (let at = 1; at < typed.length; at++) {
    const [name] = typed[at].split('=');
    const option = was.options.find(({ long }) => long === name);
    const own = option?.required && name === typed[at] ? [name, typed[++at]] : [typed[at]];
    if (option === undefined || (name !== '--dry-run' && wanted.options.some(({ long }) => long === name)))
      words.push(...(name === '--param' ? own.map(withoutValue) : own));
  }
  return ['headrace', ...words, ...drop.flatMap((stage) => ['--drop', stage])].map(quoted).join(' ');
}

/** A parameter may be a secret. */
function withoutValue(word: string): string {
  return word.replace(/^((?:--param=)?[\w-]+=).*$/s, '$1VALUE');
}

/** A URL's password is left out, with its user. */
function quoted(word: string): string {
  const shown = word.replace(/(?<=:\/\/).*@/s, 'USER:PASSWORD@');
  return /^[\w@%+=:,./-]+$/.test(shown) ? shown : `'${shown.replaceAll("'", `'\\''`)}'`;
}
