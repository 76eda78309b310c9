/** Decorators are called as functions, so that it needs no compiler. */
import 'reflect-metadata';
import { Controller, Get, Logger, Module, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { openState, runJob } from 'headrace/run';
import job, { site } from './job.mjs';

class Visits {
  async onApplicationBootstrap() {
    const log = new Logger('visits');
    const logger = { info: (...line) => log.log(...line), warn: (...line) => log.warn(...line) };
    this.running = await runJob(job, { ...site, logger });
    this.reader = await openState(job, site);
  }

  async onApplicationShutdown() {
    await Promise.all([this.running.stop(), this.reader.close()]);
  }

  async find(page) {
    return { ready: this.running.ready, ...(await this.reader.get('count', page)).state };
  }
}
Param('page')(Visits.prototype, 'find', 0);
Get(':page')(Visits.prototype, 'find', Object.getOwnPropertyDescriptor(Visits.prototype, 'find'));
Controller()(Visits);

class Root {}
Module({ controllers: [Visits] })(Root);

const app = await NestFactory.create(Root);
process.once('SIGTERM', () => app.close());
await app.listen(Number(process.env.PORT), '127.0.0.1');
