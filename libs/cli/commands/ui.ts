import { once } from 'node:events';
import { jobStatus } from '../../runtime/admin/status.js';
import { openSite } from '../cluster/connect.js';
import type { Address, SiteFlags } from '../flags.js';
import { listen } from '../listen.js';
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
