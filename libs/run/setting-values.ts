/** Checks of single settings, for flags and options alike. The caller puts the setting's name before each message. */
import { type Duration, toMillis } from '../api/duration.js';
import { JobError } from '../errors/job-error.js';
import type { Address, Named } from './settings.js';

export const SASL_MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer', 'aws-msk-iam'] as const;

export function count(text: string): number {
  if (/^[1-9]\d{0,5}$/.test(text)) return Number(text);
  throw new JobError('It must be a whole number from 1.');
}

export function extensions(all: Named): Named {
  if (Object.entries(all).every(([name, value]) => /^(?!auth$)[A-Za-z]+$/.test(name) && /^[ -~]+$/.test(value)))
    return all;
  throw new JobError('Its name must be letters and not auth, and its value printable ASCII.');
}

export function topicConfig(all: Named): Named {
  for (const name of Object.keys(all)) {
    if (!/^((frames|changelog|output):)?[^:]+$/.test(name))
      throw new JobError('KIND must be frames, changelog or output.');
    if (/^((frames|changelog):)?cleanup\.policy$/.test(name))
      throw new JobError('The job sets that for its own topics. Use output:cleanup.policy.');
  }
  return all;
}

export function address(text: string, defaultHost?: string): Address {
  const [, bracketed, name, port] = /^(?:(?:\[(.+)\]|([\w.-]+)):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  const host = bracketed ?? name ?? defaultHost;
  if (host === undefined || !(Number(port) < 65_536))
    throw new JobError(`It must have the form ${defaultHost ? '[HOST:]' : 'HOST:'}PORT.`);
  return { host, port: Number(port) };
}

export function brokers(text: string): Address[] {
  return text.split(',').map((broker) => address(broker));
}

export function duration(text: string): number {
  return toMillis('It', /^\d+$/.test(text) ? Number(text) : (text as Duration), 1);
}

export function appName(text: string): string {
  if (/^[A-Za-z0-9][\w.-]{0,99}$/.test(text)) return text;
  throw new JobError("It may have up to 100 letters, digits, '.', '-' or '_'.");
}

export function share(text: string): number {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (/\d/.test(text) && value >= 0 && value <= 1) return value;
  throw new JobError('It must be a number from 0 to 1, or a percentage.');
}

export function separator(text: string): string {
  const character = { tab: '\t', '\\t': '\t', space: ' ' }[text] ?? text;
  if (character.length === 1 && character !== '"') return character;
  throw new JobError('It must be one character, tab or space.');
}

export function timeZone(text: string): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: text }).resolvedOptions().timeZone;
  } catch {
    throw new JobError('It must be a zone such as Europe/London.');
  }
}
