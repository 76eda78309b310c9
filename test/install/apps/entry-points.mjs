import { setTimeout as delay } from 'node:timers/promises';
import { openState, runJob } from 'headrace/run';
import { testJob } from 'headrace/testing';
import job, { site } from './job.mjs';

const pages = ['home', 'about', 'home'];
const logger = { info() {}, warn: console.error };

const driver = await testJob(job);
await driver.push('in', pages);

const inProcess = [];
await (await runJob(job, { input: { in: pages }, output: { out: (n) => void inProcess.push(n) }, logger })).done;

const running = await runJob(job, { ...site, logger });
const reader = await openState(job, site);
const counted = async (page) => (await reader.get('count', page)).state.aggregated ?? 0;
while ((await counted('home')) + (await counted('about')) < pages.length) await delay(100);
const onKafka = { home: await counted('home'), about: await counted('about') };
await Promise.all([running.stop(), reader.close()]);

console.log(JSON.stringify({ driven: driver.take('out'), inProcess, onKafka }));
