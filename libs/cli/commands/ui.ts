import { once } from 'node:events';
import type { Address } from '../../run/settings.js';
import { jobStatus } from '../../runtime/admin/status.js';
import type { SiteFlags } from '../flags.js';
import { listen } from '../listen.js';
import { openSite } from '../open-site.js';
import { say, stopSignal } from '../terminal.js';
import { pageHandler } from '../ui/page-handler.js';

export async function ui(job: string, flags: SiteFlags & { http?: Address }): Promise<void> {
  const stop = stopSignal();
  const { site, layouts } = await openSite(job, flags);
  const address = flags.http ?? { host: '127.0.0.1', port: 8080 };
  say(
    `The page is at ${await listen(
      address,
      pageHandler(address.host, () => jobStatus(site, layouts)),
    )}`,
  );
  if (!stop.aborted) await once(stop, 'abort');
}
