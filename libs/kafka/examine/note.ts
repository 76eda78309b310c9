import type { Finding } from '../../ports/needs.js';

export type Note = Omit<Finding, 'about'>;

export const problem = (message: string): Note => ({ level: 'problem', message });
export const warning = (message: string): Note => ({ level: 'warning', message });
