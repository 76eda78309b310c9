#!/usr/bin/env node
import { buildProgram } from './program.js';
import { exitWhenDone } from './terminal.js';

await exitWhenDone(() => buildProgram().parseAsync());
